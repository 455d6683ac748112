import type { MemPoolTx, Source } from '../api.js';
import { duration, shortHex } from '../format.js';
import { Step } from './step.js';

export function FirstSeen({ tx, sources }: { tx: MemPoolTx; sources: Source[] }) {
  const sightings = tx.sightings.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at));
  const [first] = sightings;
  if (tx.firstSeenAt === null) {
    return (
      <Step title="No record of its wait" tone="neutral">
        <p>This node's history does not have it, so only the chain tells of it.</p>
      </Step>
    );
  }
  if (!first) {
    return (
      <Step title="Not seen in a pool" tone="neutral">
        <p>
          No source reported it before it was mined. It may have gone straight to a builder, or have waited before this
          node was watching.
        </p>
      </Step>
    );
  }

  const nameOf = (id: string) => <bdi>{sources.find((source) => source.id === id)?.name ?? shortHex(id)}</bdi>;
  return (
    <Step title={<>First seen by {nameOf(first.source)}</>} tone="neutral" at={first.at}>
      <ul class="sightings">
        {sightings.map(({ source, at, held }) => (
          <li key={source}>
            {nameOf(source)}
            <span>{source === first.source ? 'first' : `+${duration(Date.parse(at) - Date.parse(first.at))}`}</span>
            <span>{held ? 'holds it' : 'no longer holds it'}</span>
          </li>
        ))}
      </ul>
    </Step>
  );
}
