import { NEAR_ADDRESS } from './cells.js';

export const SPACE = ' ';
/** Of equally likely ones, the first wins. */
const SEPARATORS = ['\t', ';', ',', '|'] as const;
/** Characters of a file that are enough to tell. A later line that differs is refused, since its address is not alone. */
const SAMPLE = 1_000_000;
const PADDING = `[ "'“”‘’=]*`;
const IN_CONTEXT = new RegExp(`([^ "'“”‘’=])(${PADDING})${NEAR_ADDRESS.source}(?=(${PADDING})([^]))`, 'gi');

/** Goes by what stands on either side of the addresses, since titles, names and amounts have commas of their own. */
export function separatorOf(text: string): string {
  const sample = `\n${text.slice(0, SAMPLE)}\n`;
  const sides = [...sample.matchAll(IN_CONTEXT)].map(([, before, left = '', right = '', after]) => ({
    before: before === '\n' ? null : before,
    after: after === '\n' ? null : after,
    isSpaced: (before === '\n' || left.includes(SPACE)) && (after === '\n' || right.includes(SPACE)),
  }));
  if (sides.length === 0) return likeliest((separator) => sample.split(separator).length - 1) ?? SEPARATORS[0];

  const inRows = sides.filter(({ before, after }) => before !== null || after !== null);
  const separator = likeliest(
    (one) => inRows.filter(({ before, after }) => (before ?? one) === one && (after ?? one) === one).length,
  );
  if (separator !== undefined) return separator;
  // Among lines that have only an address, "0x… Alice" is a row, but "Holders of 0x…" is a title.
  const spaced = inRows.filter(({ isSpaced }) => isSpaced);
  return spaced.some(({ before }) => before === null) || spaced.length > sides.length / 2 ? SPACE : SEPARATORS[0];
}

function likeliest(votesFor: (separator: string) => number): string | undefined {
  const votes = SEPARATORS.map(votesFor);
  const most = Math.max(...votes);
  return most === 0 ? undefined : SEPARATORS[votes.indexOf(most)];
}
