import fc from 'fast-check';
import { expect, it } from 'vitest';
import { squeeze, unsqueeze, unsqueezedLength } from '../../src/tx/squeeze.js';

const run = fc
  .tuple(
    fc.constantFrom(1, 1, 2, 3, 12, 254, 255, 256, 511, 17_000),
    fc.constantFrom([0], [0], [7], [255, 0], [9, 0, 0]),
  )
  .map(([length, pattern]) => Buffer.alloc(length, Buffer.from(pattern)));

it('gives back the bytes, and never takes more room than they do', () => {
  const property = fc.property(fc.array(run, { maxLength: 8 }), (runs) => {
    const bytes = Buffer.concat([Buffer.of(2), ...runs]);
    const text = squeeze(bytes);
    expect(unsqueeze(text).equals(bytes)).toBe(true);
    expect(unsqueezedLength(text)).toBe(bytes.length);
    expect(text.length).toBeLessThanOrEqual(bytes.length);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('leaves out the padding of ABI words', () => {
  const words = Buffer.from(`02${`${'00'.repeat(24)}${'ab'.repeat(8)}`.repeat(10)}`, 'hex');
  expect(squeeze(words).length).toBeLessThan(words.length / 2);
});
