import type { ComponentChildren } from 'preact';
import { capital, count, counted, dateAndTime, gwei } from '../format.js';
import { blockLink } from '../route.js';
import { approvalOf } from '../tokens/asked.js';
import { Age } from '../ui/age.js';
import { TxLink } from '../ui/links.js';
import { Allowance } from './allowance.js';
import { feePaid } from './fee-paid.js';
import { nameOf, turnOf } from './rivalry.js';
import { type Head, isWaiting, type Story, type StoryTx } from './story.js';
import { TransferList } from './transfer-list.js';
import { callsToken, type Verdict, verdictOf } from './verdict.js';

const MARKS: Record<Verdict['tone'], string> = {
  good: 'm4 8.5 2.7 2.7L12 5.5',
  bad: 'm5 5 6 6m0-6-6 6',
  pending: 'M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0ZM8 4.8V8l2 1.4',
  queued: 'M8 4v5m0 3v.01',
  replaced: 'M3.5 8h9M9 4.5 12.5 8 9 11.5',
  neutral: 'M6 6a2 2 0 1 1 3 1.7c-.7.4-1 .8-1 1.5m0 2.8v.01',
};

const CAPTIONS: Record<Verdict['progress'], string> = { made: 'Moved', asked: 'Asks to move', void: 'Did not move' };

function Figure({ name, note, children }: { name: string; note: ComponentChildren; children: ComponentChildren }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
      <dd class="note">{note}</dd>
    </div>
  );
}

function Mined({ inclusion, type }: { inclusion: NonNullable<StoryTx['inclusion']>; type: number }) {
  const { blockNumber, time, final, confirmations, effectiveGasPrice } = inclusion;
  const fee = feePaid(inclusion);
  return (
    <>
      <Figure name="Block" note={final ? 'Final' : `${counted(confirmations, 'confirmation')}, not final`}>
        <a href={blockLink(blockNumber)}>{count(blockNumber)}</a>
      </Figure>
      {time && (
        <Figure name="Mined" note={dateAndTime(time)}>
          <Age at={time} />
        </Figure>
      )}
      {fee && effectiveGasPrice && (
        <Figure name={type === 3 ? 'Fee paid, without blobs' : 'Fee paid'} note={`${gwei(effectiveGasPrice)} per gas`}>
          <span title={`${count(fee.wei)} wei`}>{fee.text}</span>
        </Figure>
      )}
    </>
  );
}

function Waiting({ tx, head }: { tx: StoryTx; head: Head | null }) {
  const { expectedBlock: ahead, firstSeenAt } = tx;
  const number = ahead && head ? Number(head.number) + ahead : null;
  const distance = ahead === 1 ? 'The next block, if its builder takes the tip' : `${ahead} blocks from now`;
  return (
    <>
      <Figure name="Expected block" note={number === null ? 'Not in the coming blocks' : distance}>
        {number === null ? 'None yet' : <a href={blockLink(number)}>{count(number)}</a>}
      </Figure>
      <Figure name="First seen" note={dateAndTime(firstSeenAt)}>
        <Age at={firstSeenAt} />
      </Figure>
      <Figure name="Tip offered" note={`Fee cap ${gwei(tx.maxFeePerGas)}`}>
        {gwei(tx.maxPriorityFeePerGas)}
      </Figure>
    </>
  );
}

/** Heads the page with what became of the payment. */
export function Outcome({ story, head }: { story: Story; head: Head | null }) {
  const { tone, title, text, decider, transfers, progress } = verdictOf(story);
  const mayMoveMore = progress === 'made' && decider.input !== '0x' && !callsToken(decider);
  const isRival = decider !== story.tx;
  const approval = approvalOf(story.tx);
  return (
    <section class="card outcome" data-tone={tone} aria-label="Outcome">
      <div class="verdict" aria-live="polite">
        <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
          <path d={MARKS[tone]} />
        </svg>
        <h2>{title}</h2>
        <p>{text}</p>
      </div>
      {transfers.length > 0 && (
        <div class="moved" data-progress={progress}>
          <h3>{CAPTIONS[progress]}</h3>
          <TransferList transfers={transfers} />
          {mayMoveMore && <p class="note">Ether that contracts pass on is not shown.</p>}
        </div>
      )}
      {approval && <Allowance approval={approval} />}
      {(decider.inclusion || isWaiting(decider)) && (
        <dl class="figures">
          {isRival && (
            <Figure
              name={
                turnOf(decider, story.tx) === 'later'
                  ? 'Replaced by'
                  : decider.inclusion
                    ? 'Mined instead'
                    : 'Waiting instead'
              }
              note={`${capital(nameOf(decider, story.tx))}, with the same nonce`}
            >
              <TxLink hash={decider.hash} />
            </Figure>
          )}
          {decider.inclusion ? (
            <Mined inclusion={decider.inclusion} type={decider.type} />
          ) : (
            <Waiting tx={decider} head={head} />
          )}
        </dl>
      )}
    </section>
  );
}
