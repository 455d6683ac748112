import type { MemPoolTx, Source } from '../api.js';
import { count, counted, duration, parseDuration } from '../format.js';
import { addressLink } from '../route.js';
import { BLOCKERS, DROP_REASONS } from '../wording.js';
import { FirstSeen } from './first-seen.js';
import { ReplacedBy, Replaces } from './rivals.js';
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

function Outcome({ tx: { inclusion, dropReason, blocker, from } }: { tx: MemPoolTx }) {
  if (inclusion) {
    const { blockNumber, index, success, confirmations, final, time } = inclusion;
    const result = success === null ? '' : `It ${success ? 'succeeded' : 'reverted'}. `;
    return (
      <>
        <Step title={`Mined in block ${count(blockNumber)}`} tone={success === false ? 'bad' : 'confirmed'} at={time}>
          <p>
            {result}It is at index {index}, and has {counted(confirmations, 'confirmation')}.
          </p>
        </Step>
        <Step title={final ? 'Final' : 'Not final yet'} tone="finalized" ahead={!final} />
      </>
    );
  }
  if (dropReason) {
    return (
      <Step title="Dropped" tone="dropped">
        <p>{DROP_REASONS[dropReason].long}</p>
      </Step>
    );
  }
  if (blocker) {
    return (
      <Step title={`Stuck: ${BLOCKERS[blocker].short}`} tone="queued" ahead>
        <p>
          {BLOCKERS[blocker].long} <a href={addressLink(from)}>See the sender's nonces</a>
        </p>
      </Step>
    );
  }
  return (
    <Step title="Waiting for a block" tone="neutral" ahead>
      <p>Nothing is known to hold it back.</p>
    </Step>
  );
}

export function Timeline({ story: { tx, replaces, replacedBy }, sources }: { story: Story; sources: Source[] }) {
  return (
    <ol class="timeline">
      <FirstSeen tx={tx} sources={sources} />
      <Replaces tx={tx} old={replaces} />
      <Stays tx={tx} />
      <ReplacedBy tx={tx} rival={replacedBy} />
      <Outcome tx={tx} />
    </ol>
  );
}
