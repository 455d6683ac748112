export const NODE = `
extend type Query {
  "What to pay to be in the next block."
  feeEstimate: FeeEstimate!
  "This node, followed by its peers."
  sources: [Source!]!
  "An overview of this node, for a dashboard."
  summary: Summary!
}

"Fee advice, with its track record."
type FeeEstimate {
  "The next block's base fee, in wei."
  nextBaseFee: String!
  "How many blocks the hit rates rest on. Only blocks for which this node gave advice count."
  blocksScored: Int!
  "The advice, from the least sure to the surest. There is none until the node has read a block."
  levels: [FeeLevel!]!
}

"The fees that give one chance of being in the next block."
type FeeLevel {
  "That chance in percent. The levels are 70, 80, 90, 95 and 99."
  confidence: Int!
  "The tip to offer, in wei."
  maxPriorityFeePerGas: String!
  "The fee cap to set, in wei."
  maxFeePerGas: String!
  "The share of scored blocks, from 0 to 1, whose floor this level reached. A block's floor is about the 10th percentile of its tips, by gas, leaving out zero tips. Null before the first."
  hitRate: Float
  "Of the unblocked transactions in the view that tipped about this much, the share mined in the next block. Null until there have been enough."
  inclusionRate: Float
}

"A member of the cluster, which speaks for its own Ethereum node."
type Source {
  "Its libp2p peer id. A node that runs no mesh calls itself \`local\`."
  id: String!
  "The name that its operator gave it."
  name: String!
  "Whether it is the node that answered."
  local: Boolean!
  "Whether it is in step with its Ethereum node."
  healthy: Boolean!
  "The number of its latest block, if it has one."
  head: String
  "How many transactions in the view it holds."
  holding: Int!
  "How many of those it alone holds."
  exclusive: Int!
  "How many transactions it was the first to see, since the answering node started."
  seenFirst: Int!
}

"An overview of one node."
type Summary {
  "How many transactions are pending."
  pending: Int!
  "How many transactions are queued."
  queued: Int!
  "Whether the node has finished its first sync, and is in step with its Ethereum node."
  healthy: Boolean!
  "Whether it is unhealthy only for a cause that passes by itself: it is starting, loading the pool, or catching up with the chain or its peers, or its Ethereum node is syncing. False while that node is unreachable or stalled."
  syncing: Boolean!
  "What is wrong, in sentences. A healthy node can have some."
  problems: [String!]!
  "The chain's id. Null until the Ethereum node has answered."
  chainId: String
  "The latest block. Null until there is one."
  block: BlockSummary
  "Pending transactions counted by effective tip, from the lowest range up."
  tips: [TipBucket!]!
  "The pools' sizes every five seconds for up to half an hour, from the oldest on."
  history: [PoolSample!]!
}

"A block's header, in brief."
type BlockSummary {
  "Its number."
  number: String!
  "Its hash."
  hash: String!
  "Its own timestamp."
  time: String!
  "Its base fee, in wei."
  baseFee: String!
  "The base fee of the block after it, in wei."
  nextBaseFee: String!
  "The gas that it used."
  gasUsed: String!
  "The gas that it could have used."
  gasLimit: String!
  "How many transactions it has."
  txCount: Int!
}

"The pending transactions in one range of effective tips."
type TipBucket {
  "Where the range starts, in wei. Null for the lowest, which has the negative tips."
  min: String
  "Where the next range starts, in wei. Null for the highest."
  max: String
  "How many are in it."
  count: Int!
}

"The pools' sizes at one time."
type PoolSample {
  "When it was taken."
  at: String!
  "How many transactions were pending."
  pending: Int!
  "How many transactions were queued."
  queued: Int!
}`;
