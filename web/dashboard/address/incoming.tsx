import { useCallback } from 'preact/hooks';
import type { Api } from '../api.js';
import { Card } from '../ui/card.js';
import { useReload } from '../ui/use-reload.js';
import { type Activity, type ListedTx, loadPayments, MAX_ROWS } from './queries.js';
import { TxTable } from './tx-table.js';

const PAYMENTS_PERIOD_MS = 10_000;

const newestFirst = (a: ListedTx, b: ListedTx) => b.firstSeenAt.localeCompare(a.firstSeenAt);

/** What others have sent that is still waiting, and that calls the address or moves something of its own. */
export function Incoming({ api, activity, answeredAt }: { api: Api; activity: Activity; answeredAt: number }) {
  const { account, incoming, summary } = activity;
  const { address } = account;
  const payments = useReload(
    useCallback((signal) => loadPayments(api, address, signal), [api, address]),
    `${summary.block?.hash} ${Math.floor(answeredAt / PAYMENTS_PERIOD_MS)}`,
  );
  const byToken = payments.error ? [] : (payments.data?.items.filter(({ to }) => to !== address) ?? []);
  const txs = [...incoming.items, ...byToken].filter(({ from }) => from !== address).sort(newestFirst);
  if (txs.length === 0) return null;

  const isCut = txs.length > MAX_ROWS || incoming.next !== null || Boolean(payments.data?.next);
  return (
    <Card title="Incoming" note={`Not mined yet. ${isCut ? 'Only the newest are shown.' : 'Newest first.'}`}>
      <TxTable txs={txs.slice(0, MAX_ROWS)} address={address} />
    </Card>
  );
}
