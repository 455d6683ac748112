const KIB = 1024;
const MIB = 1024 * KIB;

/** What one client, or all together, may ask of a node. docs/limits.md says what happens past each. */
export const LIMITS = {
  /** Of a request or a WebSocket message. It fits a filter with every list full. */
  bodyBytes: 4 * MIB,
  /** Of a refused body, read and thrown away so that its sender gets to read the answer. */
  drainedBytes: 256 * MIB,
  /** Objects and lists in the JSON of a request or a WebSocket message. */
  jsonContainers: 200_000,
  /** For the whole of an HTTP request to arrive. */
  requestTime: 30_000,

  // Parsing and validating a document cannot be sliced, so these keep both short.
  tokens: 25_000,
  /** The usual introspection query is 15 deep. */
  depth: 20,
  aliases: 100,
  selections: 2000,
  /** Of one field at one place. Validation compares every pair of them, and each can repeat a large input. */
  repeats: 16,

  /** More than a document has the tokens to declare and use. */
  variables: 5000,
  /** In all of a request's variables. A filter with every list full has 80,000. */
  variableValues: 200_000,
  // These four hold in variables and in the document.
  /** Of one object. A filter has 14. */
  inputKeys: 100,
  inputDepth: 20,
  nameLength: 1024,
  /** The longest that is of any use is an ABI, which has a lower limit of its own. */
  stringLength: 256 * KIB,

  filterEntries: 10_000,
  /** In one `addToList` or `removeFromList`. */
  listAddresses: 50_000,
  pageSize: 1000,
  blocksPage: 100,
  /** For the projection to catch up with a new block. */
  projectionTime: 5000,
  /** A request may return this many rows more than the view holds, so a whole-pool query always fits. */
  extraRows: 100_000,
  /** Rows of all the answers being streamed. Each holds on to a transaction until it is sent. */
  streamedRows: 10_000_000,
  /** An answer on a WebSocket is one message, which cannot be streamed. */
  socketAnswerBytes: 4 * MIB,

  /** What the events of one page of `history` weigh in memory. The page ends with the one that passes this. */
  historyPageBytes: 4 * MIB,
  /** In one request. */
  historyPages: 8,
  historyBytes: 48 * MIB,
  /** Reads of history that run or wait their turn, and how long one may take before it counts as failed. */
  historyReads: 20_000,
  historyTime: 5000,
  /** Questions a second that `tx` and `txAt` put to the Ethereum node, and how long they wait for an answer. */
  minedLookUps: 100,
  minedLookUpTime: 2000,

  /** In one request. */
  simulations: 8,
  /** Of all clients, not counting those that are answered from the cache. The rate is for a second. */
  simulationRate: 10,
  runningSimulations: 16,
  /** Earlier nonces that run first. It is geth's default for one sender's queue. */
  simulatedNonces: 64,
  /** The gas limits and the signed bytes of a transaction and its earlier nonces. */
  simulatedGas: 200_000_000,
  simulatedBytes: MIB,
  simulatedTransfers: 1000,
  keptSimulations: 128,

  /** In all the `tokens` of one request. */
  tokenAddresses: 50,
  /** Contracts whose symbols and decimals are kept, and for how long, since a proxy's can change. */
  keptTokens: 10_000,
  keptTokenTime: 600_000,

  /** The largest ABIs in common use are about half of this. */
  abiBytes: 128 * KIB,
  abiEntries: 256,

  /** JSON-RPC calls in one request. This and the next are geth's defaults. */
  batchCalls: 1000,
  /** Of the results in one batch that are not streamed. */
  batchResultBytes: 25_000_000,
  /** Of all the JSON-RPC requests being answered, and of their results until they are read. */
  heldRpcBytes: 256 * MIB,
  /** In the options of one `alchemy_` subscription, as at Alchemy. */
  subscribedAddresses: 1000,
  filters: 10_000,
  /** A filter that is not polled for this long is uninstalled, as by geth. */
  filterIdleTime: 300_000,
  /** For a transaction that a client has sent to reach the peers, before the client is given its hash. */
  sharingTime: 2000,
  /** For another node to answer about a filter. */
  filterPeerTime: 3000,
  /** Even while its maker answers, all nodes are asked this often. One may have taken it over, or may have to. */
  filterSurveyPeriod: 10_000,

  /** Calls that wait for a transaction or for the Ethereum node. */
  waitingCalls: 10_000,
  waitTime: 600_000,
  lookUpTime: 10_000,

  /** TCP connections. It leaves room for queries and health checks when the WebSockets are full. */
  connections: 20_000,
  sockets: 16_000,
  operationsPerSocket: 1000,
  subscriptions: 100_000,
  /** List entries in the filters of all subscriptions. Each takes a few hundred bytes of index. */
  subscribedEntries: 1_000_000,
  /** Estimated memory of the compiled selections of all subscriptions. Equal selections count once. */
  selectionBytes: 256 * MIB,
  /** For `connection_init` to arrive. */
  initTime: 10_000,
  /** For a client to read something of what waits for it. */
  stallTime: 30_000,
};

export type Limits = Readonly<typeof LIMITS>;
