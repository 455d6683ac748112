export const TRANSACTION = `
"A transaction and how it stands. Amounts are in wei and in decimal unless a field says otherwise."
type MemPoolTx {
  "The transaction's hash, in lower case."
  hash: String!
  "The sender, with its EIP-55 checksum."
  from: String!
  "The recipient, with its EIP-55 checksum, or \`0x\` if it creates a contract."
  to: String!
  "Its place among the sender's transactions."
  nonce: String!
  "The ether that it sends."
  value: String!
  "The call data in hex, or \`0x\` if there is none."
  input: String!
  "The function selector that the input begins with. Null if the input has fewer than four bytes."
  selector: String
  "The input as a function call. Null if it does not match the ABI."
  call(
    "Function signatures, such as \`function approve(address spender, uint256 amount)\`, or whole ABIs as JSON text."
    abi: [String!]!
  ): Call
  "The EIP-2718 type: 0 legacy, 1 access list, 2 dynamic fee, 3 blob, 4 set code."
  type: Int!
  "The chain that it is signed for. Null for a legacy transaction that names none."
  chainId: String
  "The signature's \`v\` as a hex quantity. Above type 0 it is the parity."
  v: String!
  "The signature's \`r\` as a hex quantity."
  r: String!
  "The signature's \`s\` as a hex quantity."
  s: String!
  "The signed transaction in hex, leaving out any blobs. Null if this node cannot encode its type."
  raw: String

  "The gas limit."
  gas: String!
  "The most that it pays per gas, as text such as \`1.5 Gwei\`."
  gasPrice: String!
  "The most that it pays per gas, as a number of Gwei."
  gasPriceGwei: Float!
  "The fee cap per gas. Types 0 and 1 give their gas price."
  maxFeePerGas: String!
  "The tip offered per gas. Types 0 and 1 give their gas price."
  maxPriorityFeePerGas: String!
  "The tip per gas that is left once the next block's base fee is paid. Below zero, the cap does not cover that fee."
  effectiveTip: String!
  "The fee cap per unit of blob gas. Null unless it carries blobs."
  maxFeePerBlobGas: String
  "The hashes of its blobs. Null unless it carries blobs."
  blobVersionedHashes: [String!]

  "Where it stands: \`pending\`, \`queued\`, \`confirmed\` or \`dropped\`."
  pool: String!
  "The length of its latest stay in the pending pool, such as \`1m4.5s\`, or \`0 s\` if it has had none."
  pendingFor: String!
  "The length of its latest stay in the queued pool, or \`0 s\` if it has had none."
  queuedFor: String!
  """
  When any source first saw it. For one that no source saw, when this node saw it in a block, or the block's
  timestamp if \`recorded\` is false.
  """
  firstSeenAt: String!
  """
  False for a mined transaction that this node has no record of, and had to ask its Ethereum node for. Its empty
  \`sightings\` then do not mean that it was sent privately.
  """
  recorded: Boolean!
  "Each source that has seen it, from the earliest on."
  sightings: [Sighting!]!
  "What keeps it out of the next block. Null if this node knows of nothing."
  blocker: Blocker
  "The hash of the next cheaper transaction with the same sender and nonce."
  replaces: String
  "The hash of the transaction with the same sender and nonce that outbids it, or that was mined instead."
  replacedBy: String
  "Its place in the chain, once it is mined."
  inclusion: Inclusion
  "Why it was dropped, if it was."
  dropReason: DropReason
  "What it moves: from its value and input while it waits, and from its value and receipt once it is mined. None if it reverted."
  transfers: [Transfer!]!
}

"A movement of the chain's coin or of a token. Any contract can log one, so trust only the tokens that you know."
type Transfer {
  "What kind of thing is moved."
  standard: TransferStandard!
  "The token's contract, with its EIP-55 checksum. Null for the chain's own coin."
  token: String
  "Who pays, with its EIP-55 checksum."
  from: String!
  "Who is paid, with its EIP-55 checksum."
  to: String!
  "How much, in wei or in the token's smallest unit. It is 1 for ERC-721."
  amount: String!
  "Which token, for ERC-721 and ERC-1155."
  tokenId: String
  "False while it is only what the transaction asks for, and in a \`REORGED\` event."
  executed: Boolean!
}

"What a transfer moves."
enum TransferStandard {
  "The chain's own coin, such as ether."
  NATIVE
  "A fungible token."
  ERC20
  "A non-fungible token."
  ERC721
  "One of a contract's many tokens."
  ERC1155
  "ERC-20 or ERC-721, as with a pending \`transferFrom\`. Its \`amount\` may be a token's id."
  UNKNOWN
}

"One source's sight of a transaction."
type Sighting {
  "The \`id\` of the \`Source\`."
  source: String!
  "When that source first saw it, by that source's clock."
  at: String!
  "Whether that source's Ethereum node still lists it."
  held: Boolean!
}

"A reason why a transaction cannot be in the next block."
enum Blocker {
  "One of the sender's lower nonces is missing."
  NONCE_GAP
  "Its fee cap is under the next base fee."
  FEE_BELOW_BASE
  "It must follow a transaction from the same sender whose fee cap, for gas or blobs, is under the next base fee."
  BEHIND_UNDERPRICED
  "Another transaction with the same sender and nonce pays more."
  OUTBID_BY_RIVAL
  "Its fee cap for blobs is under the next blob base fee."
  BLOB_FEE_BELOW_BASE
  "The sender's balance does not cover it, or a transaction that it must follow."
  INSUFFICIENT_FUNDS
}

"A reason why a transaction left the view without being mined."
enum DropReason {
  "The transaction in \`replacedBy\` was mined with its nonce."
  REPLACED
  "Its nonce was spent by something that this node did not see."
  NONCE_USED
  "No Ethereum node in the cluster has it any more."
  DISCARDED
  "The peers that held it are gone, or have long been unhealthy. It may still be alive elsewhere."
  SOURCE_LOST
}

"Where a transaction was mined."
type Inclusion {
  "The block's number."
  blockNumber: String!
  "The block's hash."
  blockHash: String!
  "Its position in the block, from 0."
  index: Int!
  "The count of blocks from its own to the head, both included. It is 0 in a \`REORGED\` event."
  confirmations: Int!
  "Whether the block is final."
  final: Boolean!
  "Whether it ran without reverting. Null if the Ethereum node gave no receipt."
  success: Boolean
  "The block's timestamp. Null if the Ethereum node did not give the block."
  time: String
  "The gas that it used. Null if the Ethereum node gave no receipt."
  gasUsed: String
  "What it paid per gas, base fee included. Null if the Ethereum node gave no receipt."
  effectiveGasPrice: String
}

"A transaction's input, decoded."
type Call {
  "The function's name."
  name: String!
  "The canonical signature, such as \`approve(address,uint256)\`."
  signature: String!
  "The arguments, in order."
  args: [CallArg!]!
}

"One argument of a call."
type CallArg {
  "Its name in the ABI. Empty if the ABI gives none."
  name: String!
  "Its canonical Solidity type."
  type: String!
  "Its value as text. A number is decimal, and an array or a tuple is a JSON array with its numbers as strings."
  value: String!
}`;
