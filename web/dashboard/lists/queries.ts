import type { Api, MemPoolTx } from '../api.js';
import type { PoolName } from '../route.js';
import { PAYMENT_FIELDS, type PayingTx } from '../tokens/payment.js';

export const PAGE_ROWS = 25;

export type ListedTx = PayingTx &
  Pick<
    MemPoolTx,
    | 'hash'
    | 'selector'
    | 'pool'
    | 'maxFeePerGas'
    | 'maxPriorityFeePerGas'
    | 'effectiveTip'
    | 'firstSeenAt'
    | 'blocker'
    | 'dropReason'
  > & {
    expectedBlock: number | null;
    sightings: { at: string }[];
    inclusion: { blockNumber: string } | null;
  };

export const LISTED_FIELDS = `
  hash selector pool maxFeePerGas maxPriorityFeePerGas effectiveTip firstSeenAt blocker dropReason expectedBlock
  sightings { at } inclusion { blockNumber } ${PAYMENT_FIELDS}`;

export interface TxPage {
  items: ListedTx[];
  next: string | null;
}

/** `after` is the `next` of the page before, or null for the first. */
export type LoadPage = (after: string | null, signal: AbortSignal) => Promise<TxPage>;

export type Order = 'HIGHEST_TIP' | 'NEWEST';

const POOL = `query Pool($pool: PoolName, $order: TxOrder, $after: String) {
  txs(pool: $pool, orderBy: $order, first: ${PAGE_ROWS}, after: $after) { items { ${LISTED_FIELDS} } next }
}`;

export function poolPages(api: Api, pool: PoolName, order: Order): LoadPage {
  return async (after, signal) => {
    const { txs } = await api.query<{ txs: TxPage }>(POOL, { pool: pool.toUpperCase(), order, after }, { signal });
    return txs;
  };
}
