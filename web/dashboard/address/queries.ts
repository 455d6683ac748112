import type { Api, MemPoolTx, Account as WholeAccount } from '../api.js';

/** Rows in each table. A busy account can have thousands; the API gives them all. */
export const MAX_ROWS = 100;

export type ListedTx = Pick<
  MemPoolTx,
  | 'hash'
  | 'pool'
  | 'from'
  | 'to'
  | 'nonce'
  | 'value'
  | 'selector'
  | 'maxPriorityFeePerGas'
  | 'firstSeenAt'
  | 'blocker'
  | 'replacedBy'
>;

export type Account = Omit<WholeAccount, 'txs'> & { txs: ListedTx[] };

export interface Activity {
  account: Account;
  incoming: { items: ListedTx[]; next: string | null };
}

// The client's own queries select `input`, which is too large to ask for again and again.
const ACTIVITY = `query Activity($address: String!) {
  account(address: $address) { address nextNonce missingNonces { first last } txs { ...Listed } }
  incoming: txs(filter: { to: [$address] }, first: ${MAX_ROWS}) { items { ...Listed } next }
}
fragment Listed on MemPoolTx {
  hash pool from to nonce value selector maxPriorityFeePerGas firstSeenAt blocker replacedBy
}`;

export const loadActivity = (api: Api, address: string, signal: AbortSignal) =>
  api.query<Activity>(ACTIVITY, { address }, { signal });
