import type { MemPoolTx, Source } from '../../api.js';
import { duration, shortHex } from '../../format.js';
import { Step } from './step.js';

export function FirstSeen({ tx, sources }: { tx: MemPoolTx; sources: Source[] }) {
  const sightings = tx.sightings.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at));
  const [first] = sightings;
  if (tx.recorded === false) {
    return (
      <Step title="No record of its wait" tone="neutral">
        <p>This node has kept no record of it, so only the chain tells of it.</p>
      </Step>
    );
  }
  if (!first) {
    return (
      <Step title="No record of it in a pool" tone="neutral">
        <p>
          It may have gone straight to a builder, or have waited while this node was not watching. A node with history
          off also forgets what it saw when it restarts.
        </p>
      </Step>
    );
  }

  // A node that runs no mesh has the id `local`, which is no name for a reader.
  const nameOf = (id: string) => (
    <bdi>{id === 'local' ? 'this node' : (sources.find((source) => source.id === id)?.name ?? shortHex(id))}</bdi>
  );
  if (sightings.length === 1) {
    return (
      <Step title={<>First seen by {nameOf(first.source)}</>} tone="neutral" at={first.at}>
        <p>{first.held ? "It is still in the Ethereum node's pool." : "It has since left the Ethereum node's pool."}</p>
      </Step>
    );
  }
  return (
    <Step title={<>First seen by {nameOf(first.source)}</>} tone="neutral" at={first.at}>
      <ul class="sightings">
        {sightings.map(({ source, at, held }) => (
          <li key={source}>
            {nameOf(source)}
            <span>
              {source === first.source ? 'saw it first' : `${duration(Date.parse(at) - Date.parse(first.at))} later`}
            </span>
            <span>{held ? 'in its pool' : 'left its pool'}</span>
          </li>
        ))}
      </ul>
    </Step>
  );
}
