import { hasCode } from './errors.js';

// Each document selects exactly the fields of its type in types.ts.

/** The first release lacks these. */
const LATER = {
  inclusion: ' time gasUsed effectiveGasPrice',
  tx: ' recorded transfers { standard token from to amount tokenId executed }',
  event: ' matched',
  level: ' inclusionRate',
};

const TX = `{
  hash from to nonce type value gas input selector maxFeePerGas maxPriorityFeePerGas effectiveTip
  pool pendingFor queuedFor firstSeenAt sightings { source at held } blocker replaces replacedBy dropReason
  inclusion { blockNumber blockHash index confirmations final success${LATER.inclusion} }${LATER.tx}
}`;

const EVENT = `{ id cursor kind at replacement { kind hash }${LATER.event} tx ${TX} }`;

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

/** Apart from `WAIT_QUERY`, which the first release can answer. */
export const FULL_WAIT_QUERY = `query (
  $hash: String!, $confirmations: Int, $timeout: String, $final: Boolean, $followReplacement: Boolean
) {
  waitForTx(
    hash: $hash, confirmations: $confirmations, timeout: $timeout, final: $final, followReplacement: $followReplacement
  ) ${TX}
}`;

export const TX_AT_QUERY = `query ($from: String!, $nonce: String!) { txAt(from: $from, nonce: $nonce) ${TX} }`;

export const EVENTS_OF_QUERY = `query ($hash: String!) { eventsOf(hash: $hash) ${EVENT} }`;

export const HISTORY_QUERY = `query (
  $filter: TxFilter, $kinds: [EventKind!], $since: String, $until: String, $first: Int, $after: String
) {
  history(filter: $filter, kinds: $kinds, since: $since, until: $until, first: $first, after: $after) {
    items ${EVENT} next keptSince
  }
}`;

export const FEES_QUERY = `{
  feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate${LATER.level} } }
}`;

export const SOURCES_QUERY = '{ sources { id name local healthy head holding exclusive seenFirst } }';

export const EVENTS_SUBSCRIPTION = `subscription ($filter: TxFilter, $kinds: [EventKind!], $after: String) {
  txEvents(filter: $filter, kinds: $kinds, after: $after) ${EVENT}
}`;

const LIST = '{ name size }';
const WEBHOOK = '{ name origin sender behindBy lastError }';

export const LISTS_QUERY = `{ lists ${LIST} }`;
export const WEBHOOKS_QUERY = `{ webhooks ${WEBHOOK} }`;

export const listMutation = (field: 'addToList' | 'removeFromList'): string =>
  `mutation ($name: String!, $addresses: [String!]!) { ${field}(name: $name, addresses: $addresses) ${LIST} }`;

export const deleteMutation = (field: 'deleteList' | 'deleteWebhook'): string =>
  `mutation ($name: String!) { ${field}(name: $name) }`;

export const PUT_WEBHOOK_MUTATION = `mutation (
  $name: String!, $url: String!, $filter: TxFilter, $kinds: [EventKind!], $secret: String
) {
  putWebhook(name: $name, url: $url, filter: $filter, kinds: $kinds, secret: $secret) { webhook ${WEBHOOK} secret }
}`;

export const REWIND_WEBHOOK_MUTATION = `mutation ($name: String!, $to: String!) {
  rewindWebhook(name: $name, to: $to) ${WEBHOOK}
}`;

/** How a node refuses a field, an argument, a filter's condition and any mutation that it does not have. */
const UNKNOWN = /^(Cannot query field|Unknown argument) |is not defined by type "TxFilter"|^Schema is not configured/;

/** Whether a node refused one of these documents because its release is older than ours. */
export function isTooNew(error: unknown): boolean {
  return hasCode(error, 'BAD_INPUT') && UNKNOWN.test(error.message);
}

export function forOlderNode(document: string): string {
  return Object.values(LATER).reduce((text, fields) => text.replace(fields, ''), document);
}
