import type { EventKind } from '../api.js';
import { label } from '../format.js';
import type { FeedFilter } from './feed-log.js';

const KINDS: EventKind[] = ['QUEUED', 'PENDING', 'REPLACED', 'CONFIRMED', 'FINALIZED', 'REORGED', 'DROPPED', 'EVICTED'];

export function KindChips({ filter, onChange }: { filter: FeedFilter; onChange: (filter: FeedFilter) => void }) {
  const { kinds } = filter;
  const toggle = (kind: EventKind) =>
    onChange({ ...filter, kinds: kinds.includes(kind) ? kinds.filter((other) => other !== kind) : [...kinds, kind] });

  return (
    <fieldset class="chips" aria-label="Kinds of event to show">
      <button type="button" aria-pressed={kinds.length === 0} onClick={() => onChange({ ...filter, kinds: [] })}>
        All
      </button>
      {KINDS.map((kind) => (
        <button
          key={kind}
          type="button"
          class="dot"
          data-tone={kind.toLowerCase()}
          aria-pressed={kinds.includes(kind)}
          onClick={() => toggle(kind)}
        >
          {label(kind)}
        </button>
      ))}
    </fieldset>
  );
}
