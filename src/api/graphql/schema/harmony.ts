import type { Movement } from '../../../events/index.js';
import type { PoolName } from '../../../pool/index.js';

// harmony's queries and subscriptions. They come in families, so the schema is written from tables.

export interface HarmonyFeed {
  /** The subscriptions for every transaction, for one sender's, and for one recipient's. */
  readonly names: readonly [all: string, from: string, to: string];
  readonly firesWhen: string;
  reports(movement: Movement): boolean;
}

export const HARMONY_FEEDS: readonly HarmonyFeed[] = [
  {
    names: ['newPendingTx', 'newPendingTxFrom', 'newPendingTxTo'],
    firesWhen: 'becomes pending',
    reports: ({ kind }) => kind === 'pendingEntry',
  },
  {
    names: ['newConfirmedTx', 'newConfirmedTxFrom', 'newConfirmedTxTo'],
    firesWhen: 'is mined, or is dropped while pending; `pool` tells which',
    reports: ({ kind, pool }) => kind === 'pendingExit' && pool !== 'queued',
  },
  {
    names: ['newQueuedTx', 'newQueuedTxFrom', 'newQueuedTxTo'],
    firesWhen: 'becomes queued',
    reports: ({ kind }) => kind === 'queuedEntry',
  },
  {
    names: ['newUnstuckTx', 'newUnstuckTxFrom', 'newUnstuckTxTo'],
    firesWhen: 'moves from queued to pending; `pool` still says `queued`',
    reports: ({ kind, pool }) => kind === 'queuedExit' && pool !== 'dropped',
  },
  {
    names: ['pendingPool', 'newTxFromAInPendingPool', 'newTxToAInPendingPool'],
    firesWhen: 'joins or leaves the pending pool',
    reports: ({ kind }) => kind === 'pendingEntry' || kind === 'pendingExit',
  },
  {
    names: ['queuedPool', 'newTxFromAInQueuedPool', 'newTxToAInQueuedPool'],
    firesWhen: 'joins or leaves the queued pool',
    reports: ({ kind }) => kind === 'queuedEntry' || kind === 'queuedExit',
  },
  {
    names: ['memPool', 'newTxFromAInMemPool', 'newTxToAInMemPool'],
    firesWhen: 'joins or leaves either pool',
    reports: () => true,
  },
];

const subscriptionsOf = ({ names: [all, from, to], firesWhen }: HarmonyFeed) => `
  "Fires when a transaction ${firesWhen}."
  ${all}: MemPoolTx!
  "Fires when a transaction from one sender ${firesWhen}."
  ${from}("The sender, in any letter case." address: String!): MemPoolTx!
  "Fires when a transaction to one recipient ${firesWhen}."
  ${to}("The recipient, in any letter case." address: String!): MemPoolTx!`;

const DURATION = '"A duration such as `10s` or `1h30m`." x: String!';
const PRICE = '"A price in Gwei." x: Float!';
const COUNT = '"How many, at least 1." x: Int!';

const queriesOf = (pool: PoolName, Pool: string) => `
  "Transactions that have been ${pool} for \`x\` or longer."
  ${pool}ForMoreThan(${DURATION}): [MemPoolTx!]!
  "Transactions that have been ${pool} for no longer than \`x\`."
  ${pool}ForLessThan(${DURATION}): [MemPoolTx!]!
  "${Pool} transactions whose gas price is at least \`x\`, from the highest down."
  ${pool}WithMoreThan(${PRICE}): [MemPoolTx!]!
  "${Pool} transactions whose gas price is at most \`x\`, from the lowest up."
  ${pool}WithLessThan(${PRICE}): [MemPoolTx!]!
  "One sender's ${pool} transactions, in nonce order."
  ${pool}From("The sender, in any letter case." addr: String!): [MemPoolTx!]!
  "${Pool} transactions addressed to one recipient."
  ${pool}To("The recipient, in any letter case." addr: String!): [MemPoolTx!]!
  "The ${pool} transactions with the highest gas prices, from the highest down."
  topX${Pool}WithHighGasPrice(${COUNT}): [MemPoolTx!]!
  "The ${pool} transactions with the lowest gas prices, from the lowest up."
  topX${Pool}WithLowGasPrice(${COUNT}): [MemPoolTx!]!
  "The other ${pool} transactions that share a transaction's sender and nonce. An unknown hash has none."
  ${pool}Duplicates("The transaction's hash." hash: String!): [MemPoolTx!]!`;

export const HARMONY = `
"Reads of the view, which is everything that this node and its peers hold."
type Query {
  ${queriesOf('pending', 'Pending')}
  ${queriesOf('queued', 'Queued')}
}

"Live streams. They need a WebSocket, with the subprotocol \`graphql-transport-ws\` or \`graphql-ws\`."
type Subscription {
  ${HARMONY_FEEDS.map(subscriptionsOf).join('')}
  "Fires when a transaction, or another with its sender and nonce, joins or leaves either pool."
  watchTx("The hash of a transaction that is pending or queued now." hash: String!): MemPoolTx!
}`;
