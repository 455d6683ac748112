import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Scanner } from '../../src/upstream/snapshot/scanner.js';

const SEED = { seed: 1559, numRuns: 400 };

/** Feeds `text` in chunks of the given sizes, over and over, and returns what the visitor was shown. */
function scan(text, sizes = [Number.MAX_SAFE_INTEGER], knows = () => false) {
  const offered = [];
  const read = [];
  const scanner = new Scanner({
    knows(hash, bucket) {
      offered.push([bucket, hash]);
      return knows(hash);
    },
    read: (json, bucket) => read.push([bucket, JSON.parse(Buffer.from(json, 'latin1').toString())]),
  });
  const bytes = Buffer.from(text);
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    scanner.push(bytes.subarray(at, at + size));
    at += size;
  }
  scanner.end();
  return { offered, read };
}

const hash = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => `0x${Buffer.from(bytes).toString('hex')}`);
const pieces = ['{', '}', '[', ']', '"', '\\', ':', ',', ' ', 'a', 'é', 'hash', '"hash":"', '},"', '":{'];
const awkward = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => parts.join(''));
const key = fc.oneof(awkward, fc.constantFrom('hash', 'blockHash', 'txhash', 'x"hash', 'result', 'pending', '7'));
const objectOf = (keys, values) => fc.dictionary(keys, values, { maxKeys: 3 });
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(hash, awkward, fc.constantFrom(null, 1, true)),
    fc.array(tie('value'), { maxLength: 2 }),
    objectOf(key, tie('value')),
  ),
}));
const otherFields = objectOf(
  key.filter((name) => name !== 'hash'),
  value,
);
const tx = fc.tuple(otherFields, hash, otherFields).map(([before, hash, after]) => ({ ...before, hash, ...after }));
const bucket = objectOf(key, objectOf(key, tx));
const reply = fc
  .tuple(value, fc.record({ pending: bucket, baseFee: bucket, queued: bucket }), value)
  .map(([before, result, after]) => ({ before, result, after }));
const spacing = fc.array(fc.constantFrom('', '', ' ', '\n', '\r\n\t'), { minLength: 1, maxLength: 7 });
const chunkSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 900 })), {
  minLength: 1,
});

/** JSON with the given white space, in turn, around every token. */
function write(value, spaces) {
  let turn = 0;
  const tokens = JSON.stringify(value).match(/"(?:[^"\\]|\\.)*"|\w+|./g);
  return tokens.map((token) => spaces[turn++ % spaces.length] + token).join('') + spaces[0];
}

function listedIn(text) {
  return Object.entries(JSON.parse(text).result).flatMap(([name, senders]) =>
    Object.values(senders).flatMap((txs) => Object.values(txs).map((tx) => [name, tx])),
  );
}

describe('the scanner', () => {
  test('finds what JSON.parse finds, for any chunks, spacing, key order and nesting', () => {
    const isKnown = (hash) => hash < '0x8';
    fc.assert(
      fc.property(reply, spacing, chunkSizes, (reply, spaces, sizes) => {
        const text = write(reply, spaces);
        const listed = listedIn(text);
        expect(scan(text, sizes, isKnown)).toEqual({
          offered: listed.map(([name, tx]) => [name, tx.hash]),
          read: listed.filter(([, tx]) => !isKnown(tx.hash)),
        });
      }),
      SEED,
    );
  });

  test('never takes part of a reply for the whole', () => {
    fc.assert(
      fc.property(reply, chunkSizes, fc.nat(), (reply, sizes, cut) => {
        const text = JSON.stringify(reply);
        expect(() => scan(text.slice(0, cut % text.length), sizes)).toThrow(/cut short|not JSON/);
      }),
      SEED,
    );
  });

  test('hands over a transaction whose hash it cannot spot', () => {
    const text = '{"result":{"pending":{"a":{"0":{"h\\u0061sh":"0x1"},"1":{}}}}}';
    expect(scan(text)).toEqual({
      offered: [],
      read: [
        ['pending', { hash: '0x1' }],
        ['pending', {}],
      ],
    });
  });

  test.each([
    ['', 'is not JSON'],
    ['<html><style>p { margin: 0 }</style>502 Bad Gateway</html>', 'is not JSON'],
    ['{"id":1,"result":null}', 'is null'],
    ['{"id":1}', 'is not JSON-RPC'],
    ['{"result":{}}', 'lists no pool'],
    ['{"result":"0x1"}', 'lists no pool'],
    ['{"result":{"pending":[{"hash":"0x1"}]}}', 'has a list where a bucket should be'],
    ['{"result":{"pending":{"0xa":[{"hash":"0x1"}]}}}', 'has a list where a sender should be'],
    ['{"result":{"pending":{}}} and more', 'is not JSON'],
    ['{"error":{"code":-32002,"message":"timed {out}","data":{"a":{"b":{}}}}}', 'timed {out} (code -32002)'],
  ])('does not take %j for an empty pool', (text, message) => {
    expect(() => scan(text, [3])).toThrow(message);
  });
});
