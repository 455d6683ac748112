import { decode, ExtData, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeEnvelope, encodeEnvelope } from '../../src/mesh/envelope.js';
import { RequestError, WireError } from '../../src/mesh/errors.js';
import { MAX_ENTRIES, MAX_MESSAGE_BYTES } from '../../src/mesh/limits.js';
import { unpack } from '../../src/mesh/msgpack.js';
import { decodeMessage, encodeMessage } from '../../src/mesh/wire.js';
import { hashOf } from '../../src/tx/index.js';
import { ENVELOPE, MESSAGES, TOLD_MESSAGES } from './samples.js';

const RUNS = { seed: 1, numRuns: 3000 };
const read = (bytes) => decodeMessage(bytes, MAX_MESSAGE_BYTES);

const sample = fc.constantFrom(
  ...Object.values({ ...MESSAGES, ...TOLD_MESSAGES }).map(encodeMessage),
  encodeEnvelope({ ...ENVELOPE, to: 'a peer', request: encodeMessage(MESSAGES['get-page']) }),
);
const anyValue = fc.oneof(
  fc.constantFrom(null, true, -1, 0, 1.5, 2 ** 53, Number.NaN, '', [], [[]], {}, new Date(0)),
  fc.uint8Array({ maxLength: 40 }),
  fc.uint8Array({ maxLength: 20 }).map((data) => new ExtData(1, data)),
  fc.jsonValue({ maxDepth: 2 }),
);

/** Bytes may be refused, passed over or read. The outcomes are compared, so that the inputs cannot all be dull. */
function fuzz(arbitrary, expectedOutcomes) {
  const outcomes = new Set();
  const property = fc.property(arbitrary, (bytes) => {
    try {
      decodeEnvelope(bytes);
    } catch (error) {
      if (!(error instanceof WireError || error instanceof RequestError)) throw error;
    }
    let message;
    try {
      message = read(bytes);
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      outcomes.add('refused');
      return;
    }
    outcomes.add(message === null ? 'passed over' : 'read');
    if (message === null) return;
    expectWellFormed(message);
    expect(read(encodeMessage(message))).toEqual(message);
  });
  fc.assert(property, RUNS);
  expect([...outcomes].sort()).toEqual(expectedOutcomes);
}

/** What the pool trusts of a message. */
function expectWellFormed(message) {
  const { held = [], left = [], bodies = [], hashes = [], notes = [], unheld = [], ...rest } = message;
  const { heard = [], sources = [], covers = 0, time = 0, began = 0, headHash, ...scalars } = rest;
  if (headHash !== undefined) hashes.push(headHash);
  const entries = [...held, ...left, ...bodies, ...notes, ...[...hashes, ...unheld].map((hash) => ({ hash }))];
  for (const { hash, body } of entries) expect(hash).toMatch(body ? hashOf(body) : /^0x[0-9a-f]{64}$/);
  for (const { listed } of held) expect(['unknown', 'pending', 'queued']).toContain(listed);
  const { kind, name, healthy, ...counts } = scalars;
  const numbers = [...Object.values(counts), ...held.map((one) => one.firstSeenAt), ...left.map((one) => one.head)];
  numbers.push(covers, time, began, ...sources, ...heard.flatMap(({ peer, ...rest }) => Object.values(rest)));
  numbers.push(...notes.flatMap(({ lap, code, version }) => [lap, code, version]));
  expect(numbers.filter((number) => number !== null && !(Number.isSafeInteger(number) && number >= 0))).toEqual([]);
  if (kind === 'heartbeat')
    expect([name, typeof healthy]).toEqual([expect.stringMatching(/^\P{Cc}{0,64}$/u), 'boolean']);
}

/** Every place in a decoded value, as its container and its key. */
function placesIn(value) {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

test('random bytes are refused, and with no error but WireError', () => {
  fuzz(fc.uint8Array({ maxLength: 200 }), ['refused']);
});

test('a damaged message is refused, passed over or well formed', () => {
  const damage = fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 3 }));
  const damaged = fc.tuple(sample, fc.array(damage, { minLength: 1, maxLength: 2 })).map(([whole, damages]) => {
    const bytes = [...whole];
    for (const [at, removed, inserted] of damages) bytes.splice(at % bytes.length, removed, ...inserted);
    return Uint8Array.from(bytes);
  });
  fuzz(damaged, ['passed over', 'read', 'refused']);
});

test('a message with any value in any place is refused, passed over or well formed', () => {
  const altered = fc.tuple(sample, fc.nat(), anyValue).map(([bytes, index, value]) => {
    const fields = decode(bytes);
    const places = placesIn(fields);
    const [container, key] = places[index % places.length];
    container[key] = value;
    return encode(fields);
  });
  fuzz(altered, ['passed over', 'read', 'refused']);
});

test('a message that is cut short anywhere is refused', () => {
  for (const bytes of Object.values({ ...MESSAGES, ...TOLD_MESSAGES }).map(encodeMessage)) {
    for (let length = 0; length < bytes.length; length++) {
      expect(() => read(bytes.subarray(0, length))).toThrow(WireError);
    }
  }
});

test('the count of values finds its way past every MessagePack type', () => {
  const wide = [200, 70_000].flatMap((size) => [
    'x'.repeat(size),
    new Uint8Array(size),
    new ExtData(1, new Uint8Array(size)),
  ]);
  const numbers = [-40, -200, -40_000, -(2 ** 40), 200, 40_000, 2 ** 20, 2 ** 40];
  const value = fc.oneof(anyValue, fc.constantFrom(...wide, ...numbers, 'x'.repeat(300), new Array(20).fill(0)));
  const property = fc.property(value, fc.boolean(), (first, forceFloat32) => {
    // A list of two, whose second promises a million values and has none.
    const bytes = Buffer.concat([Buffer.of(0x92), encode(first, { forceFloat32 }), Buffer.of(0xdd, 0, 16, 0, 0)]);
    expect(() => unpack(bytes, MAX_MESSAGE_BYTES)).toThrow('over 32768 values');
  });
  fc.assert(property, { ...RUNS, numRuns: 1000 });
});

test.each([
  ['lists that promise gigabytes', Buffer.alloc(5000, Buffer.of(0xdd, 0, 255, 255, 255)), 'over 32768 values'],
  ['deep nesting', Buffer.alloc(200_000, 0x91), 'over 32768 values'],
  ['a key of __proto__', encode(JSON.parse('{"v":1,"__proto__":{"kind":"refused"}}')), 'not readable'],
  ['too many bytes', new Uint8Array(MAX_MESSAGE_BYTES + 1), 'bytes, over'],
  [
    'too many entries',
    encodeMessage({ ...MESSAGES.page, held: new Array(MAX_ENTRIES + 1).fill(MESSAGES.page.held[0]) }),
    'held has 2049 entries',
  ],
])('a message with %s is refused', (_, bytes, reason) => {
  expect(() => read(bytes)).toThrow(reason);
});
