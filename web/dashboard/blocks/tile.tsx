import type { ComponentChildren } from 'preact';
import { count, counted, gwei, percent } from '../format.js';
import { blockLink } from '../route.js';
import type { ComingBlock, MinedBlock } from './queries.js';

interface TileProps {
  block: ComingBlock | MinedBlock;
  /** The share of the gas limit that it fills, from 0 to 1. */
  filled: number;
  isOpen: boolean;
  /** When it was mined, or should be. */
  children: ComponentChildren;
}

/** With fewer digits than elsewhere, so that the smallest tips fit too. */
const brief = (wei: string) => gwei(String(Number(Number(wei).toPrecision(Number(wei) < 1e8 ? 2 : 3))));

function verdictOf(block: ComingBlock | MinedBlock): string {
  if ('full' in block) return block.full ? 'Full' : 'Has room';
  if (block.matchRate !== null) return `${percent(block.matchRate)} match`;
  return block.projected === null ? 'Not compared' : 'None expected';
}

/** One block of the strip. A projected one keeps its element when it is mined, and with it the keyboard's focus. */
export function Tile({ block, filled, isOpen, children }: TileProps) {
  const { number, txCount, medianTip, lowestTip } = block;
  const isComing = 'full' in block;
  // What a full projection leaves free is kept for private transactions.
  const level = isComing && block.full ? 1 : Math.min(filled, 1);
  const [figure, unit] = medianTip === null ? ['Empty'] : brief(medianTip).split(' ');
  return (
    <a
      class="tile"
      href={blockLink(number)}
      data-tone={isComing ? 'pending' : 'confirmed'}
      aria-current={isOpen ? 'page' : undefined}
      style={{ '--filled': level }}
    >
      <span class="name">
        <span class="visually-hidden">{isComing ? 'Projected block' : 'Mined block'} </span>#{count(number)}
      </span>
      <span class="median" title={unit && 'The median tip'}>
        {figure} {unit && <small>{unit}</small>}
      </span>
      <span>{lowestTip !== null && `min ${brief(lowestTip)}`}</span>
      <span>
        {counted(txCount, 'tx')}
        <span class="visually-hidden">, {percent(filled)} of its gas</span>
      </span>
      <span>{children}</span>
      <span class="pill">{verdictOf(block)}</span>
    </a>
  );
}
