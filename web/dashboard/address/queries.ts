import { MempoolError } from '../../../src/client/errors.js';
import type { MemPoolTx, Account as WholeAccount } from '../../../src/client/types.js';
import type { Api } from '../api.js';
import { PAYMENT_FIELDS, type PayingTx } from '../tokens/main-transfer.js';
import type { EventPage } from './past-pages.js';

/** Rows in each table of waiting transactions. A busy account can have thousands; the API gives them all. */
export const MAX_ROWS = 100;

export type ListedTx = PayingTx &
  Pick<
    MemPoolTx,
    'hash' | 'pool' | 'nonce' | 'selector' | 'maxPriorityFeePerGas' | 'firstSeenAt' | 'blocker' | 'replacedBy'
  >;

export type Account = Omit<WholeAccount, 'txs'> & { txs: ListedTx[] };

export interface Listing {
  items: ListedTx[];
  next: string | null;
}

export interface Activity {
  summary: { block: { hash: string } | null };
  account: Account | (Pick<Account, 'address' | 'txs'> & { whyNoNonces: string });
  incoming: Listing;
}

// The client's own queries select `input`, which is too large to ask for again and again.
const LISTED = `fragment Listed on MemPoolTx {
  ${PAYMENT_FIELDS} hash pool nonce selector maxPriorityFeePerGas firstSeenAt blocker replacedBy
}`;

const activityQuery = (nonces: string) => `query Activity($address: String!) {
  summary { block { hash } }
  account(address: $address) { address ${nonces} txs { ...Listed } }
  incoming: txs(filter: { to: [$address] }, first: ${MAX_ROWS}) { items { ...Listed } next }
} ${LISTED}`;

const ACTIVITY = activityQuery('nextNonce missingNonces { first last }');
const ACTIVITY_WITHOUT_NONCES = activityQuery('');

const PAYMENTS = `query Payments($address: String!) {
  txs(filter: { party: [$address] }, first: ${MAX_ROWS}) { items { ...Listed } next }
} ${LISTED}`;

// Entries to a pool are asked for too, since they show that an earlier drop or reorg is not the last word.
const PAST = `query Past($address: String!, $after: String) {
  history(
    filter: { party: [$address] }
    kinds: [QUEUED, PENDING, CONFIRMED, REORGED, DROPPED, EVICTED]
    after: $after
  ) {
    items { kind at tx { ...Listed type inclusion { blockNumber time gasUsed effectiveGasPrice } } }
    next
    keptSince
  }
} ${LISTED}`;

// No transaction has this hash. A node with history says so, and one without it cannot tell.
const HISTORY_PROBE = `query HistoryProbe { eventsOf(hash: "0x${'0'.repeat(64)}") { kind } }`;

/** Only the nonces need the Ethereum node, so the rest is asked for again if they fail. */
export async function loadActivity(api: Api, address: string, signal: AbortSignal): Promise<Activity> {
  try {
    return await api.query<Activity>(ACTIVITY, { address }, { signal });
  } catch (error) {
    if (!(error instanceof MempoolError)) throw error;
    const rest = await api.query<Activity>(ACTIVITY_WITHOUT_NONCES, { address }, { signal });
    return { ...rest, account: { ...rest.account, whyNoNonces: error.message } };
  }
}

/** Whether the node says that it has no history on disk. The API has no field for that, only this refusal. */
export async function lacksHistory(api: Api, signal: AbortSignal): Promise<boolean> {
  try {
    await api.query(HISTORY_PROBE, {}, { signal });
    return false;
  } catch (error) {
    if (error instanceof MempoolError && error.message.includes('has no history on disk')) return true;
    throw error;
  }
}

/** Finds token payments too, for which the node reads its whole pool. So it is asked less often than `loadActivity`. */
export async function loadPayments(api: Api, address: string, signal: AbortSignal): Promise<Listing> {
  return (await api.query<{ txs: Listing }>(PAYMENTS, { address }, { signal })).txs;
}

export async function loadEvents(api: Api, address: string, after: string | null, signal: AbortSignal) {
  return (await api.query<{ history: EventPage }>(PAST, { address, after }, { signal })).history;
}
