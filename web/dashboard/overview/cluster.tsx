import type { Source } from '../api.js';
import { count, counted } from '../format.js';
import { Bar } from '../ui/bar.js';
import { Card } from '../ui/card.js';
import { knownSize } from './known-size.js';

function Member({ source, viewSize }: { source: Source; viewSize: number }) {
  const { id, name, local, healthy, head, holding, exclusive, seenFirst } = source;
  const isKnown = knownSize(holding, source) !== null;
  return (
    <li>
      <div class="member">
        <h3 title={`${name}\n${id}`}>
          <bdi>{name}</bdi>
        </h3>
        {local && <span class="tag">this node</span>}
        <span class="dot" data-tone={healthy ? 'good' : 'bad'}>
          {healthy ? 'Healthy' : 'Unhealthy'}
        </span>
      </div>
      <Bar share={viewSize === 0 ? 0 : holding / viewSize} />
      <dl>
        <div title="The latest block of its Ethereum node">
          <dt>At block</dt>
          <dd>{head === null ? '–' : count(head)}</dd>
        </div>
        <div title="Waiting transactions that its Ethereum node has">
          <dt>In its pool</dt>
          <dd>{isKnown ? count(holding) : '–'}</dd>
        </div>
        <div title="Waiting transactions that no other node has">
          <dt>Only there</dt>
          <dd>{isKnown ? count(exclusive) : '–'}</dd>
        </div>
        <div title="Transactions that it saw before any other node">
          <dt>Saw first</dt>
          <dd>{count(seenFirst)}</dd>
        </div>
      </dl>
    </li>
  );
}

export function Cluster({ sources, viewSize }: { sources: Source[]; viewSize: number }) {
  // Every node lists itself first, so behind a load balancer the API's order would change with each answer.
  const byName = sources.toSorted((a, b) => a.name.localeCompare(b.name) || a.id.localeCompare(b.id));
  const healthy = sources.filter((source) => source.healthy).length;
  const note = `${healthy} of ${counted(sources.length, 'node')} healthy · bars show how much each sees`;
  return (
    <Card title="Cluster" note={note} class="cluster">
      <ul>
        {byName.map((source) => (
          <Member key={source.id} source={source} viewSize={viewSize} />
        ))}
      </ul>
    </Card>
  );
}
