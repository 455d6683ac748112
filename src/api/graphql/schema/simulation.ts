export const SIMULATION = `
extend type Query {
  "Runs a waiting transaction on the latest state, after its sender's earlier nonces. One that is priced under the base fee runs as if that had fallen to its cap. If the outcome cannot be known, the error says why."
  simulate("The transaction's hash." hash: String!): Simulation!
  "What token contracts call themselves, in the order asked for. Any contract can take any symbol, so show its address too."
  tokens("The contracts, in any letter case. At most 50 in one request." addresses: [String!]!): [Token!]!
}

"What a waiting transaction would do if it were mined next. Others may be mined before it and change that."
type Simulation {
  "Whether it would run without reverting."
  success: Boolean!
  "Why it would fail, as the contract or the Ethereum node puts it. Null if it would succeed, or if neither says."
  revertReason: String
  "The gas that it would use."
  gasUsed: String!
  "What it would move, with the ether that moves inside contracts. None if it would revert."
  transfers: [Transfer!]!
  "The number of the block on whose state it ran."
  atBlock: String!
}

"A token contract, in its own words."
type Token {
  "The contract, with its EIP-55 checksum."
  address: String!
  "Its symbol, cut to 20 characters and without any that are invisible. Null if it gives none."
  symbol: String
  "How many digits of an amount come after the point. Null if it does not say, or says more than 77."
  decimals: Int
}`;
