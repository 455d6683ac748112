import { encodeRlp, hexlify, toBeArray } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RlpWriter } from '../../src/tx/rlp-writer.js';

// Lengths on both sides of each point where a header grows, and of the writer's own buffer.
const length = fc.constantFrom(0, 1, 2, 32, 33, 54, 55, 56, 255, 256, 16_380, 65_535, 65_536);
const string = fc
  .tuple(length, fc.nat(255))
  .map(([size, first]) => Uint8Array.from({ length: size }, (_, i) => first + i));
const integer = fc.oneof(fc.bigInt(0n, 300n), fc.bigInt(0n, 2n ** 256n - 1n));
const { list } = fc.letrec((tie) => ({
  list: fc.array(fc.oneof({ maxDepth: 3 }, integer, string, tie('list')), { maxLength: 4 }),
}));

const forEthers = (item) =>
  Array.isArray(item) ? item.map(forEthers) : typeof item === 'bigint' ? toBeArray(item) : item;

it('writes what ethers writes, whatever the case of the digits and the zeros before an integer', () => {
  const rlp = new RlpWriter();
  const property = fc.property(list, fc.nat(3), fc.boolean(), (items, zeros, upper) => {
    const spell = (digits) => `0x${upper ? digits.toUpperCase() : digits}`;
    const write = (item) => {
      if (Array.isArray(item)) rlp.each(item, write);
      else if (typeof item === 'bigint') rlp.integer(spell('0'.repeat(zeros) + item.toString(16)));
      else rlp.string(spell(hexlify(item).slice(2)));
    };
    const written = rlp.envelope(2, () => items.forEach(write)).toString('hex');
    expect(written).toBe(`02${encodeRlp(forEthers(items)).slice(2)}`);
  });
  fc.assert(property, { seed: 2718, numRuns: 100 });
});
