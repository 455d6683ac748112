import { expect, test } from 'vitest';
import { waitFor } from '../../web/dashboard/blocks/pace.js';
import { verdictOn } from '../../web/dashboard/blocks/parts.js';

/** Blocks, newest first, from pairs of a number and a time in seconds. */
const blocks = (...pairs) =>
  pairs.map(([number, seconds]) => ({ number: String(number), time: new Date(seconds * 1000).toISOString() }));

test('the wait for a block goes by the usual gap, past a missed slot and blocks that were not read', () => {
  const mined = blocks([15, 96], [14, 72], [13, 60], [8, 0]);
  expect([1, 2, 5, 6].map((distance) => waitFor(distance, mined))).toEqual(['12 s', '24 s', '1 min', '1 min 12 s']);
});

test('no wait is given without a gap to go by', () => {
  expect([blocks(), blocks([1, 5]), blocks([2, 5], [1, 5])].map((mined) => waitFor(1, mined))).toEqual([
    null,
    null,
    null,
  ]);
});

test('a projected transaction that is neither mined nor left waiting is accounted for', () => {
  expect(verdictOn({ txCount: 4, seen: 4, projected: 5, matched: 3, leftWaiting: 1 })).toBe(
    'It has 3 of the 5 transactions projected just before it. 1 gave way to another with the same nonce.',
  );
});
