import type { EventKind, MemPoolTx, Source } from '../api.js';
import { count, duration, parseDuration } from '../format.js';
import { BLOCKERS, DROP_REASONS } from '../wording.js';
import { FirstSeen } from './first-seen.js';
import { ReplacedBy, Replaces } from './rivals.js';
import { Setbacks } from './setbacks.js';
import { Step } from './step.js';
import type { Story } from './story.js';

function Stays({ tx }: { tx: MemPoolTx }) {
  const queued = parseDuration(tx.queuedFor);
  const pending = parseDuration(tx.pendingFor);
  const wasQueued = (queued > 0 || tx.pool === 'queued') && (
    <Step title={`Queued for ${duration(queued)}`} tone="queued" />
  );
  const wasPending = (pending > 0 || tx.pool === 'pending') && (
    <Step title={`Pending for ${duration(pending)}`} tone="pending" />
  );
  // A pending transaction goes back to queued when an earlier nonce is dropped.
  return <>{tx.pool === 'queued' ? [wasPending, wasQueued] : [wasQueued, wasPending]}</>;
}

function End({ story: { tx, isLost, successor, events } }: { story: Story }) {
  const { inclusion, dropReason, blocker } = tx;
  const latest = (wanted: EventKind) => events?.findLast(({ kind }) => kind === wanted)?.at;
  if (inclusion) {
    const { blockNumber, index, success, final, time } = inclusion;
    const result = success === null ? '' : `It ${success ? 'succeeded' : 'reverted'}. `;
    return (
      <>
        <Step title={`Mined in block ${count(blockNumber)}`} tone={success === false ? 'bad' : 'confirmed'} at={time}>
          <p>
            {result}It is at index {index} of the block.
          </p>
        </Step>
        <Step
          title={final ? 'Final' : 'Not final yet'}
          tone="finalized"
          ahead={!final}
          at={final ? latest('FINALIZED') : null}
        />
      </>
    );
  }
  if (successor?.inclusion) {
    const { blockNumber, time } = successor.inclusion;
    return <Step title={`Its replacement was mined in block ${count(blockNumber)}`} tone="replaced" at={time} />;
  }
  if (isLost) return <Step title="Not seen since" tone="neutral" ahead />;
  if (dropReason) {
    const isSpent = dropReason === 'REPLACED' || dropReason === 'NONCE_USED';
    return (
      <Step
        title={isSpent ? 'Its nonce was used' : 'Dropped'}
        tone={isSpent ? 'replaced' : 'dropped'}
        at={latest('DROPPED')}
      >
        <p>{DROP_REASONS[dropReason].long}</p>
      </Step>
    );
  }
  if (blocker && blocker !== 'OUTBID_BY_RIVAL')
    return <Step title={`Stuck: ${BLOCKERS[blocker].short}`} tone="queued" ahead />;
  return <Step title="Waiting for a block" tone="neutral" ahead />;
}

export function Timeline({ story, sources }: { story: Story; sources: Source[] }) {
  const { tx, replaces, replacedBy, events } = story;
  return (
    <ol class="timeline">
      <FirstSeen tx={tx} sources={sources} />
      <Replaces tx={tx} old={replaces} />
      {events && <Setbacks events={events} />}
      <Stays tx={tx} />
      <ReplacedBy tx={tx} rival={replacedBy} />
      <End story={story} />
    </ol>
  );
}
