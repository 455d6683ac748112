import type { ComponentChildren } from 'preact';
import { timeOfDay } from '../format.js';
import type { Snapshot } from '../overview/queries.js';
import type { Polled } from '../use-poll.js';
import { type Condition, TONES } from './condition.js';

function Notice({ title, tone, children }: { title: string; tone: string; children: ComponentChildren }) {
  return (
    <p class="banner" data-tone={tone}>
      <strong>{title}</strong> {children}
    </p>
  );
}

const Cause = ({ text }: { text: string | undefined }) => <span class="cause">{text}</span>;

/** Says why the page may be wrong or still, in the node's own words where it has some. */
export function Banner({ condition, snapshot }: { condition: Condition; snapshot: Polled<Snapshot> }) {
  const tone = TONES[condition];
  const problems = (snapshot.data?.summary.problems ?? []).map((problem) => <Cause key={problem} text={problem} />);
  switch (condition) {
    case 'disconnected':
      return (
        <Notice title="The node does not answer." tone={tone}>
          {snapshot.answeredAt && `What you see is from ${timeOfDay(snapshot.answeredAt)}. `}
          The page keeps trying. <Cause text={snapshot.error?.message} />
        </Notice>
      );
    case 'syncing':
      return (
        <Notice title="The node is syncing." tone={tone}>
          {problems}
        </Notice>
      );
    case 'unhealthy':
      return (
        <Notice title="What you see may be incomplete or out of date." tone={tone}>
          {problems}
        </Notice>
      );
    case 'reconnecting':
      return (
        <Notice title="The live feed is interrupted." tone={tone}>
          The page is reconnecting. If this lasts, check that your proxy passes WebSockets.
        </Notice>
      );
    case 'live':
      return problems.length > 0 ? (
        <Notice title="The node has a warning." tone="queued">
          {problems}
        </Notice>
      ) : null;
    default:
      return null;
  }
}
