import './address.css';
import { useCallback } from 'preact/hooks';
import type { Api } from '../api.js';
import { count } from '../format.js';
import { Card } from '../ui/card.js';
import { PageHeading } from '../ui/page-heading.js';
import { Progress } from '../ui/progress.js';
import { usePoll } from '../use-poll.js';
import { Incoming } from './incoming.js';
import { Nonces } from './nonces.js';
import { Past } from './past.js';
import { type Activity, loadActivity, MAX_ROWS } from './queries.js';
import { TxTable } from './tx-table.js';

function Sections({ api, activity, answeredAt }: { api: Api; activity: Activity; answeredAt: number }) {
  const { account, incoming, summary } = activity;
  const { address, txs } = account;
  const order = txs.length > MAX_ROWS ? `The first ${MAX_ROWS} of ${count(txs.length)}, by nonce.` : 'By nonce.';
  // The past grows with a block, or when a waiting transaction is dropped.
  const version = [summary.block?.hash, txs.length, incoming.items.length].join();
  return (
    <>
      <Nonces account={account} />
      {txs.length > 0 && (
        <Card title="Outgoing" note={`Not mined yet. ${order}`}>
          <TxTable txs={txs.slice(0, MAX_ROWS)} address={address} />
        </Card>
      )}
      <Incoming api={api} activity={activity} answeredAt={answeredAt} />
      <Past api={api} address={address} version={version} />
    </>
  );
}

export function AddressPage({ api, address }: { api: Api; address: string }) {
  const polled = usePoll(useCallback((signal) => loadActivity(api, address, signal), [api, address]));
  const { data, answeredAt = 0 } = polled;
  return (
    <div class="page">
      <PageHeading noun="Address" hex={data?.account.address ?? address} />
      <Progress polled={polled} />
      {data && <Sections key={address} api={api} activity={data} answeredAt={answeredAt} />}
    </div>
  );
}
