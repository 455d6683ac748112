import { count, counted, label } from '../format.js';
import { txLink } from '../route.js';
import { type NonceCell, nonceCells } from './nonce-cells.js';
import type { Account } from './queries.js';

/** Cells in the strip. Those beyond are summed up in one. */
const MAX_CELLS = 120;

const span = ({ first, last }: NonceCell) => (first === last ? count(first) : `${count(first)}–${count(last)}`);

function Cell({ cell }: { cell: NonceCell }) {
  if (cell.kind !== 'slot') {
    return (
      <div class="cell" data-kind={cell.kind}>
        <strong>{span(cell)}</strong> {cell.kind === 'free' ? 'Unused' : label(cell.kind)}
      </div>
    );
  }
  const { leader, rivals } = cell;
  return (
    <a class="cell" data-tone={leader.pool} href={txLink(leader.hash)} title={leader.hash}>
      <strong>{span(cell)}</strong> {label(leader.pool)}{' '}
      {rivals > 0 && (
        <span class="rivals" title={counted(rivals, 'rival')}>
          +{rivals}
        </span>
      )}
    </a>
  );
}

export function NonceStrip({ account }: { account: Account }) {
  const cells = nonceCells(account);
  return (
    <ol class="nonces">
      {cells.slice(0, MAX_CELLS).map((cell) => (
        <li key={`${cell.kind} ${cell.first}`}>
          <Cell cell={cell} />
        </li>
      ))}
      {cells.length > MAX_CELLS && <li class="note">and {count(cells.length - MAX_CELLS)} more</li>}
    </ol>
  );
}
