import { count, percent } from '../format.js';
import { Card } from '../ui/card.js';
import { partsOf, verdictOn, wholeOf } from './parts.js';
import type { BlockPart, MinedBlock } from './queries.js';

interface ComparisonProps {
  block: MinedBlock;
  chosen: BlockPart | null;
  onChoose: (part: BlockPart | null) => void;
}

/** A mined block against its projection. Each figure is the button that lists its transactions. */
export function Comparison({ block, chosen, onChoose }: ComparisonProps) {
  const parts = partsOf(block);
  const rate = block.matchRate !== null && (
    <p class="match-rate">
      <span>{percent(block.matchRate)}</span> match
    </p>
  );
  return (
    <Card title="Against the projection" note={verdictOn(block)} aside={rate} class="comparison">
      <div class="shares" aria-hidden="true">
        {parts.map(
          ({ part, size, tone }) =>
            size > 0 && <span key={part} data-tone={tone} data-part={part} style={{ flex: size }} />,
        )}
      </div>
      <fieldset aria-label="Transactions to list">
        {[wholeOf(block), ...parts].map(({ part, name, meaning, size, tone }) => (
          <button
            key={name}
            type="button"
            data-tone={tone}
            title={meaning}
            aria-pressed={part === chosen}
            onClick={() => onChoose(part)}
          >
            <span class={part ? 'dot' : undefined}>{name}</span> <strong>{count(size)}</strong>
          </button>
        ))}
      </fieldset>
    </Card>
  );
}
