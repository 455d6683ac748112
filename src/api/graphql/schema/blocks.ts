export const BLOCKS = `
extend type Query {
  "The view's guess at the coming blocks, the next one first. The next may be empty, and no later one is. There are none until the node has read a block."
  nextBlocks("The most blocks to return, up to 8." count: Int = 3): [ProjectedBlock!]!
  "The latest blocks that this node has read, newest first, each held against what the view had just before it."
  blocks(
    "The most blocks to return."
    first: Int = 10
    "A block number. Only lower ones are returned."
    before: String
  ): [MinedBlock!]!
  "One of \`blocks\`. Null if this node never read it, or keeps it no longer."
  block("The block's number." number: String!): MinedBlock
}

extend type MemPoolTx {
  "1 if it is now projected for the next block, 2 for the one after, and so on. Null if for none."
  expectedBlock: Int
}

"A block that is yet to be mined, as a builder would fill it from the view."
type ProjectedBlock {
  "The number that it would have."
  number: String!
  "How many transactions it has."
  txCount: Int!
  "The gas that they are likely to use."
  gas: String!
  "Whether it is over half used, and some transaction that could be mined found no room in it."
  full: Boolean!
  "The lowest \`effectiveTip\` in it, in wei. Null if it is empty."
  lowestTip: String
  "The median \`effectiveTip\` in it, in wei. Null if it is empty."
  medianTip: String
  "Its transactions, in the order in which a builder would take them."
  txs("The most rows to return." first: Int = 100, "How many rows to pass over." skip: Int = 0): [MemPoolTx!]!
}

"A mined block, held against what the view had just before it."
type MinedBlock {
  "Its number."
  number: String!
  "Its hash."
  hash: String!
  "Its own timestamp."
  time: String!
  "Its base fee, in wei."
  baseFee: String!
  "The gas that it used."
  gasUsed: String!
  "The gas that it could have used."
  gasLimit: String!
  "The lowest tip that it was paid per gas, in wei. Null if it is empty."
  lowestTip: String
  "The median tip that it was paid per gas, in wei. Null if it is empty."
  medianTip: String
  "How many transactions it has."
  txCount: Int!
  "How many of them the view had before the block. The rest came privately, or too late."
  seen: Int!
  "How many transactions were projected for it. Null if this node was not waiting for it, as when it catches up."
  projected: Int
  "How many of those it has."
  matched: Int!
  "How many of those it left waiting. One whose nonce it spent with a rival is neither matched nor left waiting."
  leftWaiting: Int!
  "\`matched\` over \`projected\`. Null if none was projected."
  matchRate: Float
  "Its transactions in their order, each as it stands now."
  txs(
    "Which transactions to list. Without it, those that the block has."
    part: BlockPart
    "The most rows to return."
    first: Int = 100
    "The \`next\` of the page before."
    after: String
  ): TxPage!
}

"Some of the transactions that a block has, or was projected to have."
enum BlockPart {
  "It has them, as was projected."
  EXPECTED
  "It has them, and the view had them, but they were not projected for it."
  UNEXPECTED
  "It has them, and the view did not."
  UNSEEN
  "They were projected for it, and it left them waiting."
  LEFT_WAITING
}`;
