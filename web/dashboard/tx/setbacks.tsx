import { count } from '../format.js';
import { DROP_REASONS } from '../wording.js';
import { Step } from './step.js';
import type { PastEvent } from './story.js';

/** A transaction that keeps coming and going can have thousands. */
const MAX_SETBACKS = 10;

function stepFor({ kind, tx: { inclusion, dropReason } }: PastEvent, isLast: boolean) {
  if (kind === 'REORGED') {
    const block = inclusion ? `block ${count(inclusion.blockNumber)}` : 'a block';
    return { title: `Mined in ${block}, which a reorg removed`, text: null };
  }
  if (kind === 'EVICTED') return { title: "Let go by this node's full pool", text: null };
  // The last drop is the timeline's end.
  if (kind === 'DROPPED' && dropReason && !isLast)
    return { title: 'Dropped for a time', text: DROP_REASONS[dropReason].long };
  return null;
}

/** What only history can tell, since the transaction's state no longer shows it. */
export function Setbacks({ events }: { events: PastEvent[] }) {
  const steps = events.flatMap((event, index) => {
    const isLast = events.slice(index + 1, index + 2).every(({ kind }) => kind === 'DROPPED');
    const step = stepFor(event, isLast);
    return step ? [{ ...step, at: event.at, index }] : [];
  });
  return (
    <>
      {steps.slice(-MAX_SETBACKS).map(({ title, text, at, index }) => (
        <Step key={index} title={title} tone="queued" at={at}>
          {text && <p>{text}</p>}
        </Step>
      ))}
    </>
  );
}
