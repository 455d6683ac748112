import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AddressTable } from '../../src/watch/memory/address-table.js';
import { hashOf, newKey, parseKey } from '../../src/watch/memory/key.js';
import { address } from './support.js';

const SHAPES = {
  sequential: address,
  'with one suffix': (n) => address(BigInt(n) << 136n),
  'alike but for the middle': (n) => address((1n << 160n) - 1n - (BigInt(n) << 70n)),
  'with words that repeat': (n) => `0x${n.toString(16).padStart(8, '0').repeat(5)}`,
};

function keyOf(text) {
  const key = newKey();
  parseKey(text, key);
  return key;
}

const range = { from: fc.nat(12_000), count: fc.oneof(fc.nat(5), fc.nat({ max: 6000 })) };
const step = fc.oneof(
  fc.record({ ...range, time: fc.constant(Infinity) }),
  fc.record({ ...range, time: fc.nat(9) }),
  fc.record({ forgetBefore: fc.nat(10) }),
);

test('the table agrees with a Map, whatever is added, removed and forgotten', () => {
  const shapes = fc.constantFrom(...Object.keys(SHAPES));
  const property = fc.property(fc.integer(), shapes, fc.array(step, { minLength: 6 }), (seed, shape, steps) => {
    const table = new AddressTable(seed);
    const model = new Map();
    for (const { from, count, time, forgetBefore } of steps) {
      for (let n = from; n < from + count; n++) {
        table.set(keyOf(SHAPES[shape](n)), time, 0);
        model.set(SHAPES[shape](n), time);
      }
      if (forgetBefore !== undefined) {
        Array.from(table.forget((removedAt) => removedAt < forgetBefore));
        for (const [each, removedAt] of model) if (removedAt < forgetBefore) model.delete(each);
      }
      const size = [...model.values()].filter((removedAt) => removedAt === Infinity).length;
      expect([table.count, table.size]).toEqual([model.size, size]);
    }
    const wrong = Array.from({ length: 18_000 }, (_, n) => SHAPES[shape](n)).filter(
      (each) => table.has(each) !== (model.get(each) === Infinity) || table.has(each, 5) !== model.get(each) >= 5,
    );
    expect(wrong).toEqual([]);
    expect(table.addressesIfFew(model.size).sort().join()).toBe([...model.keys()].sort().join());
    expect(table.addressesIfFew(model.size - 1)).toBeNull();
  });
  fc.assert(property, { seed: 13, numRuns: 20, endOnFailure: true });
});

test('what is no address is on no list', () => {
  const table = new AddressTable();
  table.set(keyOf(address(0x10)), Infinity, 0);
  const texts = [address(0x10), '', '0x', `${address(0x10)}0`, `${address(0).slice(0, -1)}g`];
  expect(texts.map((text) => table.has(text, -Infinity))).toEqual([true, false, false, false, false]);
});

test.each(Object.keys(SHAPES))('addresses that are %s spread evenly over shards and tags', (shape) => {
  const hashes = Array.from({ length: 256 * 200 }, (_, n) => hashOf(keyOf(SHAPES[shape](n)), 0, 13));
  for (const shift of [0, 24]) {
    const counts = Array(256).fill(0);
    for (const hash of hashes) counts[(hash >>> shift) & 255]++;
    expect(counts.filter((count) => count < 130 || count > 270)).toEqual([]);
  }
});
