import './address.css';
import { useCallback } from 'preact/hooks';
import type { Api } from '../api.js';
import { count, counted } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import { PageHeading } from '../ui/page-heading.js';
import { Progress } from '../ui/progress.js';
import { usePoll } from '../use-poll.js';
import { NonceStrip } from './nonce-strip.js';
import { type Account, type Activity, loadActivity, MAX_ROWS } from './queries.js';
import { TxTable } from './tx-table.js';

function verdict({ nextNonce, missingNonces: [gap], txs }: Account): string {
  if (!gap) return `The chain expects nonce ${count(nextNonce)} next. No nonce is missing.`;
  const behind = txs.filter(({ nonce }) => BigInt(nonce) > BigInt(gap.last)).length;
  const missing =
    gap.first === gap.last ? `Nonce ${count(gap.first)} is` : `Nonces ${count(gap.first)}–${count(gap.last)} are`;
  return `${missing} missing, which holds back ${counted(behind, 'transaction')}.`;
}

function Sections({ activity: { account, incoming } }: { activity: Activity }) {
  const { txs } = account;
  const sent = txs.length > MAX_ROWS ? `The first ${MAX_ROWS} of ${count(txs.length)}, by nonce` : 'By nonce';
  return (
    <>
      <Card title="Nonces" note={verdict(account)}>
        <NonceStrip account={account} />
      </Card>
      <Card title="Outgoing" note={sent}>
        {txs.length > 0 ? (
          <TxTable txs={txs.slice(0, MAX_ROWS)} party="to" />
        ) : (
          <Empty title="Nothing from this address is waiting" />
        )}
      </Card>
      {incoming.items.length > 0 && (
        <Card title="Incoming" note={incoming.next === null ? 'Newest first' : `The newest ${MAX_ROWS}`}>
          <TxTable txs={incoming.items} party="from" />
        </Card>
      )}
    </>
  );
}

export function AddressPage({ api, address }: { api: Api; address: string }) {
  const polled = usePoll(useCallback((signal) => loadActivity(api, address, signal), [api, address]));
  const { data } = polled;
  return (
    <div class="page">
      <PageHeading noun="Address" hex={data?.account.address ?? address} />
      <Progress polled={polled} />
      {data && <Sections activity={data} />}
    </div>
  );
}
