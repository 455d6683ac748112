import { useCallback } from 'preact/hooks';
import type { Transfer } from '../../../src/client/types.js';
import type { Api } from '../api.js';
import { capital, count } from '../format.js';
import { Card } from '../ui/card.js';
import { useReload } from '../ui/use-reload.js';
import { Answer } from './answer.js';
import type { Head, StoryTx } from './story.js';
import { TransferList } from './transfer-list.js';

interface Run {
  success: boolean;
  revertReason: string | null;
  gasUsed: string;
  transfers: Transfer[];
  atBlock: string;
}

const SIMULATE = `query Simulate($hash: String!) {
  simulate(hash: $hash) {
    success revertReason gasUsed atBlock transfers { standard token from to amount tokenId executed }
  }
}`;

function Result({ run: { success, revertReason, gasUsed, transfers, atBlock } }: { run: Run }) {
  const basis = `Tried on the state of block ${count(atBlock)}. Whatever is mined before it can change this.`;
  return (
    <>
      {success ? (
        <Answer title="It would succeed" tone="good">
          It would use {count(gasUsed)} gas, and move{transfers.length === 0 ? ' no ether and no tokens.' : ':'}
        </Answer>
      ) : (
        <Answer title="It would fail" tone="bad">
          {revertReason === null ? 'No reason is given.' : 'The reason given is:'}
        </Answer>
      )}
      {revertReason !== null && <bdi class="reason">{revertReason}</bdi>}
      {transfers.length > 0 && <TransferList transfers={transfers} />}
      <p class="note">{basis}</p>
    </>
  );
}

function ShortOfFunds() {
  return (
    <Answer title="Its sender cannot pay for it" tone="bad">
      The sender has too little ether for the value and the fee cap of this transaction and any before it.
    </Answer>
  );
}

function Trial({ api, hash, head }: { api: Api; hash: string; head: Head | null }) {
  const load = useCallback(
    (signal: AbortSignal) => api.query<{ simulate: Run }>(SIMULATE, { hash }, { signal }),
    [api, hash],
  );
  const { data, error } = useReload(load, head?.hash ?? '');
  // The Ethereum node can know of it before the blocker does.
  if (error && /insufficient funds/i.test(error.message)) return <ShortOfFunds />;
  if (error) return <Answer title="This node cannot try it out">{sentence(error.message)}</Answer>;
  return data ? <Result run={data.simulate} /> : <p class="muted">Trying it out…</p>;
}

const sentence = (message: string) => capital(message).replace(/\.?$/, '.');

export function Simulation({ api, tx, head }: { api: Api; tx: StoryTx; head: Head | null }) {
  return (
    <Card title="What it would do" class="outlook">
      {tx.blocker === 'NONCE_GAP' ? (
        <Answer title="It cannot be tried out yet">What it does depends on the missing transaction before it.</Answer>
      ) : tx.blocker === 'INSUFFICIENT_FUNDS' ? (
        <ShortOfFunds />
      ) : (
        <Trial api={api} hash={tx.hash} head={head} />
      )}
    </Card>
  );
}
