import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HexMap } from '../../src/pool/hex-map.js';
import { SortedIndex } from '../../src/pool/sorted-index.js';

/** Each adds or removes every `stride`th of a run of numbered items. */
const edits = fc.array(
  fc.record({ adds: fc.boolean(), from: fc.nat(1000), count: fc.nat(900), stride: fc.integer({ min: 1, max: 3 }) }),
  { minLength: 4, maxLength: 12 },
);
const numbersOf = ({ from, count, stride }) => Array.from({ length: count }, (_, index) => from + index * stride);

it('keeps a sorted index in step with a sorted array', () => {
  const compare = (a, b) => a.key - b.key || a.tie - b.tie;
  // Rising, as times are, or scattered with many equal, as prices are.
  const keyOf = fc.constantFrom(
    (number) => number >> 2,
    (number) => (number * 7919) % 41,
  );
  const property = fc.property(edits, keyOf, fc.nat(1500), (edits, keyOf, probe) => {
    const [index, model] = [new SortedIndex(), new Map()];
    const start = { key: keyOf(probe), tie: -probe };
    for (const edit of edits) {
      for (const number of numbersOf(edit)) {
        const item = { key: keyOf(number), tie: -number };
        if (!edit.adds) {
          index.delete(item.key, item.tie);
          model.delete(number);
        } else if (!model.has(number)) {
          index.add(item.key, item.tie, item);
          model.set(number, item);
        }
      }
      const sorted = [...model.values()].sort(compare);
      const reversed = sorted.toReversed();
      const agrees = (found, list, test) =>
        expect([...found].map(({ tie }) => tie).join()).toBe(
          list
            .filter(test)
            .map(({ tie }) => tie)
            .join(),
        );
      expect([index.size, index.lowest]).toEqual([sorted.length, sorted[0]]);
      agrees(index.ascending(start), sorted, (item) => compare(item, start) > 0);
      agrees(index.descending(start), reversed, (item) => compare(item, start) < 0);
      const cheap = index.takeWhile('lowest', (key) => key <= start.key);
      agrees(cheap, sorted, ({ key }) => key <= start.key);
      const top = index.takeWhile('highest', (_, taken) => taken < probe);
      agrees(top, reversed, (_, taken) => taken < probe);
      expect(index.chunks.length).toBeLessThanOrEqual(2 + sorted.length / 16);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

const keyOf = (number) => `0x${number.toString(16).padStart(40, '0')}`;

it('keeps a hex map in step with a Map', () => {
  const property = fc.property(edits, (edits) => {
    const [map, model] = [new HexMap(), new Map()];
    for (const [turn, edit] of edits.entries()) {
      for (const key of numbersOf(edit).map(keyOf)) {
        for (const each of [map, model]) edit.adds ? each.set(key, `${key} ${turn}`) : each.delete(key);
      }
      const keys = numbersOf({ from: 0, count: 3700, stride: 1 }).map(keyOf);
      expect(keys.filter((key) => map.get(key) !== model.get(key))).toEqual([]);
      expect([map.size, [...map.values()].sort().join()]).toEqual([model.size, [...model.values()].sort().join()]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

it('walks a hex map without missing or repeating what stays, while it grows and shrinks', () => {
  const map = new HexMap();
  for (let number = 0; number < 1000; number++) map.set(keyOf(number), number);
  const met = [];
  for (const number of map.values()) {
    if (number >= 1000) continue;
    met.push(number);
    map.delete(keyOf(999 - number - (number % 2 === 0 ? 0 : 1)));
    for (const more of [1000, 2000, 3000]) map.set(keyOf(number + more), number + more);
  }
  expect(met.filter((number) => number % 2 === 0)).toEqual(numbersOf({ from: 0, count: 500, stride: 2 }));
});
