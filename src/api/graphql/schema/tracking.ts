export const TRACKING = `
extend type Query {
  "One transaction that is in the view, that history has as dropped, or that was ever mined. Null for any other."
  tx("The transaction's hash." hash: String!): MemPoolTx
  "The kept transaction that was mined with this sender and nonce. If none was, the rival that leads. Otherwise null."
  txAt("The sender, in any letter case." from: String!, "The nonce, in decimal." nonce: String!): MemPoolTx
  "A page of the view."
  txs(
    "Which transactions to list. Without it, all are."
    filter: TxFilter
    "Which pool to list. Without it, both are."
    pool: PoolName
    "The order of the rows."
    orderBy: TxOrder = NEWEST
    "The most rows to return."
    first: Int = 100
    "The \`next\` of the page before."
    after: String
  ): TxPage!
  "One sender's nonces and transactions."
  account("The sender, in any letter case." address: String!): Account!
  "Holds the request open until a transaction is dropped or has enough confirmations. It may be unknown so far, or long mined."
  waitForTx(
    "The transaction's hash."
    hash: String!
    "How many confirmations are enough. Its own block is the first. If a rival was mined instead, they are the rival's."
    confirmations: Int = 1
    "How long to wait before failing with \`TIMEOUT\`, as a duration such as \`90s\`."
    timeout: String = "1m"
    "Also wait until that block is final. A transaction that was merely discarded can still be mined, so the wait goes on."
    final: Boolean = false
    "If a rival is mined, answer with the rival."
    followReplacement: Boolean = false
  ): MemPoolTx!
}

extend type Subscription {
  "Everything that happens to transactions, in order, on a stream that can be resumed."
  txEvents(
    "Which transactions to follow. Without it, all are, including mined ones that no source had seen."
    filter: TxFilter
    "Which kinds of event to send. Without it, all are."
    kinds: [EventKind!]
    """
    A cursor to resume from: the events since then come first. A cursor that another node issued goes back somewhat
    further, so discard repeats by \`id\`. If events might be missing, the subscription ends with \`CURSOR_EXPIRED\`.
    """
    after: String
  ): TxEvent!
}

"A choice of transactions. It passes those that meet every field given. A list is met by any one entry, so an empty list by none."
input TxFilter {
  "Transaction hashes."
  hash: [String!]
  "Senders."
  from: [String!]
  "Recipients. That of a token payment is the token's contract, so use \`party\` to find who is paid."
  to: [String!]
  "Senders or recipients of the transaction itself. It misses token payments to them, which \`party\` finds."
  address: [String!]
  "Its sender, its recipient, or either side of one of its \`transfers\`."
  party: [String!]
  "Token contracts, of which it must have a transfer. With \`party\` or \`list\`, the same transfer must match both."
  token: [String!]
  "As \`party\`, with the addresses that the watch list of this name has at the time of each event."
  list: String
  "An exact nonce."
  nonce: String
  "Function selectors, such as \`0xa9059cbb\`."
  selector: [String!]
  "Transaction types."
  type: [Int!]
  "The least \`value\`, in wei."
  minValue: String
  "The greatest \`value\`, in wei."
  maxValue: String
  "The least \`effectiveTip\`, in wei. A subscription that has told of a transaction goes on to tell its outcome."
  minTip: String
  "The least number of \`sightings\`. A subscription holds back \`PENDING\` or \`QUEUED\` until it is reached."
  minSources: Int
}

"What happened to a transaction."
enum EventKind {
  "It joined the queued pool."
  QUEUED
  "It joined the pending pool, or leads its slot again."
  PENDING
  "A transaction with the same sender and nonce outbid it. Either of them may yet be mined."
  REPLACED
  "It was mined."
  CONFIRMED
  "Its block became final."
  FINALIZED
  "A reorganisation removed its block, so it is no longer confirmed."
  REORGED
  "It left the view unmined, for the cause in \`dropReason\`."
  DROPPED
  "This node's pool was full and let it go, which says nothing of its fate. Its outcome still follows, unless skipped blocks hide it."
  EVICTED
}

"What a replacement seems meant to do."
enum ReplacementKind {
  "It does the same thing at another price."
  SPEEDUP
  "It does nothing: the sender sends itself no ether and no input."
  CANCEL
  "It does something different."
  OTHER
}

"The transaction that took another's place."
type Replacement {
  "How it differs from the one that it replaced."
  kind: ReplacementKind!
  "Its hash."
  hash: String!
}

"One thing that happened to one transaction."
type TxEvent {
  "Identifies the happening across the cluster. Discarding an id that you have had loses nothing."
  id: ID!
  "Pass this as \`after\` to resume just past this event."
  cursor: String!
  "What happened."
  kind: EventKind!
  "When this node learned of it."
  at: String!
  "The transaction at that moment."
  tx: MemPoolTx!
  "The transaction that had outbid it or been mined instead, if there was one."
  replacement: Replacement
  "The addresses of \`party\` or \`list\` that it matched, with their EIP-55 checksums. They need not have been paid."
  matched: [String!]!
}

"An order for \`txs\`."
enum TxOrder {
  "The latest to join this node's view comes first."
  NEWEST
  "The earliest to join this node's view comes first."
  OLDEST
  "The highest \`effectiveTip\` comes first. Later pages keep the base fee of the first."
  HIGHEST_TIP
}

"One of the two parts of the view."
enum PoolName {
  "Transactions whose nonces are ready."
  PENDING
  "Transactions that wait for a lower nonce."
  QUEUED
}

"One page of \`txs\`."
type TxPage {
  "The rows."
  items: [MemPoolTx!]!
  "Pass this as \`after\` for the following page. Null on the last."
  next: String
  "A cursor for \`txEvents\` from just before this page was read, so that every later change is delivered."
  eventCursor: String!
}

"A run of nonces."
type NonceRange {
  "The lowest in the run."
  first: String!
  "The highest in the run."
  last: String!
}

"A sender, as the view and the chain see it."
type Account {
  "The address, with its EIP-55 checksum."
  address: String!
  "The nonce that the chain expects next, not counting unmined transactions."
  nextNonce: String!
  "The nonces that must still be sent before all of \`txs\` can be mined."
  missingNonces: [NonceRange!]!
  "Its pending and queued transactions by nonce, with the best bid first where they share one."
  txs: [MemPoolTx!]!
}`;
