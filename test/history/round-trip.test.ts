import fc from 'fast-check';
import { expect, test } from 'vitest';
import { weightOf } from '../../src/events/index.js';
import { ByteReader, ByteWriter } from '../../src/history/codec/bytes.js';
import { MemoryHistory } from '../../src/history/memory.js';
import { hex, NOTHING, rawWith, readAll } from './support.js';

const maybe = (value) => fc.option(value, { freq: 3 });
const record = (fields) => fc.record(fields, { noNullPrototype: true });
const count = fc.oneof(fc.nat(300), fc.maxSafeNat(), fc.constantFrom(2 ** 31, 2 ** 48 - 1, 2 ** 48));
const time = fc.oneof(count, fc.integer({ min: 1.7e12, max: 1.7e12 + 1000 }), fc.constantFrom(2 ** 53, 0.5, -5));
const height = fc.oneof(fc.constant(-1), count);
const big = fc.oneof(count.map(BigInt), fc.bigInt(0n, 2n ** 256n), fc.constant(2n ** 256n));
const hash = fc.nat(5).map((name) => hex(name));
const quantity = big.map((value) => `0x${value.toString(16)}`);
const status = fc.constantFrom('pending', 'queued', 'confirmed', 'dropped');

const body = record({
  from: fc.constant(hex('sender', 20)),
  to: maybe(fc.constant(hex('shop', 20))),
  nonce: count,
  type: fc.nat(255),
  gas: count,
  value: big,
  maxFeePerGas: big,
  maxPriorityFeePerGas: big,
  maxBlobFee: big,
  raw: maybe(fc.uint8Array().map(rawWith)),
  unencoded: maybe(
    record({
      input: fc.uint8Array().map((bytes) => `0x${Buffer.from(bytes).toString('hex')}`),
      chainId: maybe(big),
      v: quantity,
      r: quantity,
      s: quantity,
      maxFeePerBlobGas: maybe(big),
      blobVersionedHashes: maybe(fc.array(hash)),
    }),
  ),
}).filter(({ raw, unencoded }) => raw !== null || unencoded !== null);

const blockRef = { blockNumber: count, blockHash: hash };
const party = fc.constantFrom(hex('sender', 20), hex('shop', 20), hex('customer', 20));
const standard = fc.constantFrom('NATIVE', 'ERC20', 'ERC721', 'ERC1155', 'UNKNOWN');
const transfer = record({ standard, token: maybe(party), from: party, to: party, amount: big, tokenId: maybe(big) });
const transfers = fc.option(fc.array(transfer, { maxLength: 3 }), { nil: undefined, freq: 2 });
const receipt = { transfers, success: maybe(fc.boolean()), gasUsed: maybe(count), effectiveGasPrice: maybe(big) };
const source = fc.oneof(fc.constantFrom('local', '0xAB', ''), fc.string({ unit: 'grapheme' }));

const entryOf = (tx) =>
  record({
    event: record({
      kind: fc.constantFrom(
        ...'QUEUED PENDING REPLACED CONFIRMED FINALIZED REORGED DROPPED EVICTED SIGHTED RECEIPT RECEIPT_LOST'.split(
          ' ',
        ),
      ),
      at: count,
      state: record({
        tx,
        status,
        queuedAt: maybe(time),
        queuedUntil: maybe(time),
        pendingAt: maybe(time),
        pendingUntil: maybe(time),
        settledAt: maybe(count),
        sightings: fc.array(
          record({ source, at: time, listed: maybe(fc.constantFrom('pending', 'queued', 'unknown')) }),
        ),
        replaces: maybe(tx),
        replacedBy: maybe(tx),
        inclusion: maybe(record({ ...blockRef, index: count, time: maybe(time), ...receipt })),
        final: fc.boolean(),
        lostTransfers: transfers,
        dropReason: maybe(fc.constantFrom('REPLACED', 'NONCE_USED', 'DISCARDED', 'SOURCE_LOST')),
        spentIn: maybe(record(blockRef)),
        lowestBaseFee: maybe(big),
        knownAt: maybe(count),
        revision: maybe(
          record({
            lap: height,
            trail: fc.array(count),
            heardLap: height,
            heardCode: count,
            disputed: fc.boolean(),
            at: time,
          }),
        ),
      }),
      previous: maybe(status),
      blocker: maybe(
        fc.constantFrom(
          'NONCE_GAP',
          'FEE_BELOW_BASE',
          'BEHIND_UNDERPRICED',
          'OUTBID_BY_RIVAL',
          'BLOB_FEE_BELOW_BASE',
          'INSUFFICIENT_FUNDS',
        ),
      ),
      head: maybe(record({ number: count, nextBaseFee: big })),
      lap: height,
    }),
    mark: record({
      run: fc.constantFrom('aaaaaaaaaaaa', '0123456789ab'),
      time: count,
      block: height,
      blockHash: fc.oneof(hash, fc.constant('')),
      phase: fc.constantFrom('after', 'applying', 'undoing'),
      finalized: height,
      boot: count,
      batch: count,
      unheldSince: time,
      unread: fc.option(count, { nil: undefined }),
    }),
  });

const logs = fc
  .array(body, { minLength: 1, maxLength: 5 })
  .map((bodies) => bodies.map((fields, index) => ({ hash: hex(`tx ${index}`), ...fields })))
  .chain((txs) => fc.array(entryOf(fc.constantFrom(...txs)), { minLength: 1 }))
  .map((entries) => entries.map((entry, index) => ({ ...entry, seq: index + 1, bytes: weightOf(entry.event) })));

test('any event, and any saved state, comes back as it went in', async () => {
  const property = fc.asyncProperty(logs, async (entries) => {
    const memory = new MemoryHistory();
    const open = () => memory.open({ defer: queueMicrotask, snapshot: NOTHING }).store;
    const { state } = entries[0].event;
    const saved = { state: { ...state, tx: { ...state.tx, hash: hex('saved') } }, evicted: true };
    await open().write([{ entries, saved: [saved], abandoned: [], head: null, finalized: -1 }], 'checkpoint');
    const store = open();
    expect(await readAll(store, 0, entries.length)).toEqual(entries);
    expect(await store.tx(hex('saved'))).toEqual(saved);
    memory.close();
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test('a record with any byte changed is refused', () => {
  const out = new ByteWriter();
  out.hex(hex('a hash'));
  const sealed = out.seal();
  expect(new ByteReader(sealed).hex()).toBe(hex('a hash'));
  for (let at = 0; at < sealed.length; at++) {
    expect(() => new ByteReader(sealed.with(at, sealed[at] ^ 1))).toThrow('checksum');
  }
});
