import { id } from 'ethers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Marks, UNMARKED } from '../../src/upstream/snapshot/marks.js';

// Those of one family differ only in the middle, so they collide whatever the salt.
const FAMILY = 40;
const HASHES = Array.from({ length: 2000 }, (_, i) => {
  const family = id(String(Math.floor(i / FAMILY)));
  return family.slice(0, 30) + i.toString(16).padStart(4, '0') + family.slice(34);
});

const mark = fc.integer({ min: 1, max: 3 });
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ from: fc.nat(HASHES.length), count: fc.nat(700), mark }) },
  { weight: 4, arbitrary: fc.record({ max: fc.integer({ min: 1, max: 900 }), mark }) },
  { weight: 1, arbitrary: fc.record({ mark }) },
);

test('marks behave as a Map does, through collisions, growth and removals', () => {
  const property = fc.property(fc.array(step, { minLength: 5, maxLength: 15 }), (steps) => {
    const [marks, model] = [new Marks(), new Map()];
    for (const { from, count, max, mark } of steps) {
      if (from !== undefined) {
        for (const hash of HASHES.slice(from, from + count)) {
          marks.seek(hash);
          marks.set(mark);
          model.set(hash, mark);
        }
      } else if (max !== undefined) {
        const due = [...model.values()].filter((other) => other === mark).length;
        const taken = marks.take(max, (other) => other === mark);
        expect(taken.map((hash) => model.get(hash) === mark && model.delete(hash))).toEqual(
          Array(Math.min(max, due)).fill(true),
        );
      } else {
        marks.setAll(mark);
        for (const hash of model.keys()) model.set(hash, mark);
      }
      expect(marks.size).toBe(model.size);
      expect(HASHES.filter((hash) => marks.seek(hash) !== (model.get(hash) ?? UNMARKED))).toEqual([]);
    }
  });
  fc.assert(property, { seed: 4844, numRuns: 40 });
});

test('a hash is found in upper case, and text that is no hash is never found', () => {
  const marks = new Marks();
  const hash = `0x${'ff'.repeat(32)}`;
  marks.seek(hash);
  marks.set(7);
  expect(marks.seek(`0x${'FF'.repeat(32)}`)).toBe(7);
  expect(marks.seek(`0x${'zz'.repeat(32)}`)).toBe(UNMARKED);
  expect(marks.seek(hash.slice(0, -1))).toBe(UNMARKED);
});
