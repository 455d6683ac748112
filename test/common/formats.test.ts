import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, formatGwei, parseDuration } from '../../src/common/formats.js';

test.each([
  [0, '0s'],
  [350, '350ms'],
  [10_678, '10.678s'],
  [59_999.6, '1m0s'],
  [4_239_000, '1h10m39s'],
  [90_000_000, '25h0m0s'],
])('%d ms is written %s', (milliseconds, text) => {
  expect(formatDuration(milliseconds)).toBe(text);
});

test('a duration that is written reads back the same', () => {
  const roundTrips = fc.property(
    fc.nat(),
    (duration) => Math.round(parseDuration(formatDuration(duration))) === duration,
  );
  fc.assert(roundTrips, { seed: 5 });
});

test("Go's durations are read, and nothing else is", () => {
  expect(['0', '+1.5h', '1m10s100ms', '.5s', '2000µs', '0 s'].map(parseDuration)).toEqual([
    0,
    5_400_000,
    70_100,
    500,
    2,
    null,
  ]);
  for (const text of ['', '10', 's', '1d', '1s ', '-1s', '1e3s', `${'9'.repeat(400)}h`])
    expect(parseDuration(text), text).toBeNull();
});

test.each([
  [0n, '0 Gwei'],
  [7n, '0.000000007 Gwei'],
  [1_500_000_000n, '1.5 Gwei'],
  [123_456_789_012n, '123.456789 Gwei'],
])('%d wei is written %s', (wei, text) => {
  expect(formatGwei(wei)).toBe(text);
});
