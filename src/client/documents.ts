// Each document selects exactly the fields of its type in types.ts.

const TX = `{
  hash from to nonce type value gas input selector maxFeePerGas maxPriorityFeePerGas effectiveTip
  pool pendingFor queuedFor firstSeenAt sightings { source at held } blocker replaces replacedBy dropReason
  inclusion { blockNumber blockHash index confirmations final success }
}`;

export const TX_QUERY = `query ($hash: String!) { tx(hash: $hash) ${TX} }`;

export const TXS_QUERY = `query ($filter: TxFilter, $pool: PoolName, $orderBy: TxOrder, $first: Int, $after: String) {
  txs(filter: $filter, pool: $pool, orderBy: $orderBy, first: $first, after: $after) { items ${TX} next eventCursor }
}`;

export const ACCOUNT_QUERY = `query ($address: String!) {
  account(address: $address) { address nextNonce missingNonces { first last } txs ${TX} }
}`;

export const WAIT_QUERY = `query ($hash: String!, $confirmations: Int, $timeout: String) {
  waitForTx(hash: $hash, confirmations: $confirmations, timeout: $timeout) ${TX}
}`;

export const FEES_QUERY = `{
  feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate } }
}`;

export const SOURCES_QUERY = '{ sources { id name local healthy head holding exclusive seenFirst } }';

export const EVENTS_SUBSCRIPTION = `subscription ($filter: TxFilter, $kinds: [EventKind!], $after: String) {
  txEvents(filter: $filter, kinds: $kinds, after: $after) { id cursor kind at replacement { kind hash } tx ${TX} }
}`;
