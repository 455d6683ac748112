import { useCallback } from 'preact/hooks';
import type { Api } from '../api.js';
import { count, gwei } from '../format.js';
import { addressLink } from '../route.js';
import { Card } from '../ui/card.js';
import { TxLink } from '../ui/links.js';
import { usePoll } from '../use-poll.js';
import { Answer } from './answer.js';
import type { StoryTx } from './story.js';
import { CONFIDENCE, type Market, type Price, type TipAdvice, tipAdviceFor } from './tip-advice.js';

const MARKET = `query Market($earlier: TxFilter!) {
  feeEstimate { nextBaseFee levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate } }
  nextBlocks(count: 1) { full lowestTip }
  earlier: txs(filter: $earlier, orderBy: HIGHEST_TIP, first: 16) { items { hash replacedBy expectedBlock } }
}`;

async function loadMarket(api: Api, from: string, nonce: string, signal: AbortSignal): Promise<Market> {
  // An empty list matches nothing.
  const earlier = nonce === '0' ? { from: [] } : { from: [from], nonce: String(BigInt(nonce) - 1n) };
  type Reply = Omit<Market, 'earlier'> & { earlier: { items: Market['earlier'] } };
  const answer = await api.query<Reply>(MARKET, { earlier }, { signal });
  return { ...answer, earlier: answer.earlier.items };
}

function Prices({ prices }: { prices: Price[] }) {
  return (
    <table>
      <thead>
        <tr>
          <th>Per gas</th>
          <th class="number">Now</th>
          <th class="number">Send again with</th>
        </tr>
      </thead>
      <tbody>
        {prices.map(({ name, now, needed }) => (
          <tr key={name}>
            <th>{name}</th>
            <td class="number muted">{gwei(String(now))}</td>
            <td class="number" title={`${count(needed)} wei`}>
              <strong>{gwei(String(needed))}</strong>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Advice({ tx, advice }: { tx: StoryTx; advice: TipAdvice }) {
  const nonces = <a href={addressLink(tx.from)}>See the sender's nonces</a>;
  switch (advice.kind) {
    case 'gap':
      return <Answer title="No tip would help">The sender must first send the missing nonce. {nonces}</Answer>;
    case 'funds':
      return (
        <Answer title="No tip would help">
          The sender needs more ether, to cover the value and the fee cap of this and every earlier transaction.
        </Answer>
      );
    case 'earlier':
      return (
        <Answer title="An earlier transaction holds it back">
          A sender's transactions are mined in order, and the one before this
          {advice.hash && (
            <>
              , <TxLink hash={advice.hash} />,
            </>
          )}{' '}
          is not expected in the next block. A higher tip here would not help. {nonces}
        </Answer>
      );
    case 'enough':
      return (
        <Answer title="Its tip is enough">
          As things stand it is in the next block. Transactions that arrive later can still outbid it.
        </Answer>
      );
    case 'no-advice':
      return <Answer title="No advice yet">This node must first read a block.</Answer>;
    case 'no-room':
      return (
        <Answer title="Its tip already meets the advice">
          It is not expected in the next block all the same. That block may have no room for its gas or its blobs.
        </Answer>
      );
    case 'raise':
      return (
        <>
          {tx.expectedBlock === 1 && (
            <Answer title="Its tip is far under the advice">
              The next block has room for it, but builders often leave out a tip this low.
            </Answer>
          )}
          <Prices prices={advice.prices} />
          <p class="note">
            Use the same nonce. This covers the fee advice for a {CONFIDENCE}% chance, and the {advice.bump}% rise that
            Ethereum nodes ask of a replacement.
            {tx.blocker === 'BLOB_FEE_BELOW_BASE' &&
              ' The blob fee cap must also reach the blob base fee, which may be higher than this.'}
          </p>
        </>
      );
  }
}

export function NextBlock({ api, tx }: { api: Api; tx: StoryTx }) {
  const { from, nonce } = tx;
  const { data, error } = usePoll(useCallback((signal) => loadMarket(api, from, nonce, signal), [api, from, nonce]));
  return (
    <Card title="Getting into the next block" class="outlook">
      {error && <Answer title="No advice just now">{error.message}</Answer>}
      {!error && (data ? <Advice tx={tx} advice={tipAdviceFor(tx, data)} /> : <p class="muted">Loading…</p>)}
    </Card>
  );
}
