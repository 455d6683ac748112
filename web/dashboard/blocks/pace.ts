import { duration } from '../format.js';
import type { MinedBlock } from './queries.js';

/** About how long until the block that is `distance` ahead, by the usual gap between the latest. Null if unknown. */
export function waitFor(distance: number, mined: readonly Pick<MinedBlock, 'number' | 'time'>[]): string | null {
  const gaps = mined.flatMap((block, index) => {
    const before = mined[index + 1];
    if (!before) return [];
    return (Date.parse(block.time) - Date.parse(before.time)) / (Number(block.number) - Number(before.number));
  });
  const usual = gaps.toSorted((a, b) => a - b)[(gaps.length - 1) >> 1];
  return usual ? duration(Math.ceil((usual * distance) / 1000) * 1000).replace(/ 0 s$/, '') : null;
}
