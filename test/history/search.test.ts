import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { passesEvent } from '../../src/events/index.js';
import { READS_WAITING } from '../../src/history/limits.js';
import { MemoryHistory } from '../../src/history/memory.js';
import { EPOCH } from '../../src/history/tables/schema.js';
import { hex, inMemory, madeUpTx, madeUpTxs, NOTHING, pageAll, QUERY, readAll, Story, seqsOf } from './support.js';

const who = (name) => hex(name, 20);
const set = (...items) => new Set(items);

describe('among many events, across an epoch', () => {
  const memory = new MemoryHistory();
  const { store } = memory.open({ defer: queueMicrotask, snapshot: NOTHING });
  const story = new Story();
  const began = story.now;
  const slow = madeUpTx('slow', { from: who('rare'), to: null });
  const start = EPOCH - 9000;
  story.seq = start;

  beforeAll(async () => {
    await store.write([story.pend([slow])], '');
    for (let round = 0; round < 40; round++) {
      const txs = Array.from({ length: 120 }, (_, index) =>
        madeUpTx(`${round} ${index}`, {
          from: who(`sender ${(round * 120 + index) % 997}`),
          to: who(index % 2 === 0 ? 'hot' : `sender ${index}`),
          nonce: round,
          value: BigInt(index),
        }),
      );
      // The clock is set back once, and jumps far ahead once.
      story.now = began + 1000 * ({ 20: 3, 30: 10 ** 6 }[round] ?? round);
      const sighted = () => story.tell([['SIGHTED', txs[0]]]);
      await store.write([story.pend(txs), sighted(), story.mine(txs), story.finalize(txs)], '');
    }
    await store.write([story.mine([slow])], '');
  });
  afterAll(() => memory.close());

  const strangers = Array.from({ length: 9998 }, (_, index) => who(`stranger ${index}`));
  const filters = {
    nothing: {},
    'an empty set': { from: set() },
    hashes: { hash: set(slow.hash, hex('tx 7 7'), hex('tx 39 0'), hex('unknown')) },
    'a sender with events far apart': { from: set(who('rare')) },
    'a busy recipient': { to: set(who('hot')) },
    'a busy recipient and a value': { to: set(who('hot')), minValue: 117n },
    'either side': { address: set(who('sender 3'), who('sender 500')) },
    'a sender and a recipient': { from: set(who('sender 4'), who('sender 5')), to: set(who('hot')) },
    '10,000 addresses': { address: set(...strangers, who('rare'), who('sender 9')) },
    'no indexed part': { nonce: 12, maxValue: 3n },
  };

  test.each(Object.entries(filters))('read and page agree with a plain filter on %s', async (_, filter) => {
    const matches = story.told.filter(({ event }) => passesEvent(filter, event));
    const told = matches.filter(({ event }) => event.kind !== 'SIGHTED');
    expect(seqsOf(await readAll(store, start, story.seq, filter))).toEqual(seqsOf(matches));
    for (const [after, upTo] of [
      [EPOCH - 3000, EPOCH + 2000],
      [EPOCH - 100, EPOCH + 100],
    ]) {
      const within = told.filter(({ seq }) => seq > after && seq <= upTo);
      expect(seqsOf(await readAll(store, after, upTo, filter, false))).toEqual(seqsOf(within));
    }

    const first = Math.ceil(told.length / 7) + 1;
    expect(seqsOf(await pageAll(store, { filter, first }))).toEqual(seqsOf(told).reverse());
    const [since, until] = [began + 3000, began + 12_000];
    const timely = told.filter(({ event: { at, kind } }) => at >= since && at <= until && kind === 'CONFIRMED');
    const query = { filter, since, until, kinds: set('CONFIRMED') };
    expect(seqsOf(await pageAll(store, query))).toEqual(seqsOf(timely).reverse());
  });

  test('a page that ends with the last match has no next', async () => {
    const query = { ...QUERY, filter: { from: set(who('rare')) } };
    expect(await store.page({ ...query, first: 2 })).toMatchObject({ entries: { length: 2 }, next: null });
    expect((await store.page({ ...query, first: 1 })).next).not.toBeNull();
  });

  test('a search for what is not there ends after a bounded step', async () => {
    const { entries, next } = await store.page({ ...QUERY, filter: { nonce: 1234 } });
    expect(entries).toEqual([]);
    expect(next).toBeGreaterThan(start);
  });

  test('firstPast finds the first event past a threshold, though time went back', async () => {
    const never = { time: Infinity, block: Infinity, finalized: Infinity };
    for (const part of [{ time: began + 15_500 }, { time: began + 35_000 }, { block: 33 }, { finalized: 17 }, {}]) {
      const { time, block, finalized } = { ...never, ...part };
      const first = story.told.find(
        ({ mark }) => mark.time >= time || mark.block > block || mark.finalized > finalized,
      );
      expect(await store.firstPast({ time, block, finalized })).toBe(first?.seq ?? null);
    }
  });

  test('events that were never written are not passed over in silence', async () => {
    expect(store.keptAfter).toBe(start);
    await expect(store.read(start - 1, story.seq, {}, false)).rejects.toThrow('no longer has');
    expect(await store.firstPast({ time: began - 1, block: Infinity, finalized: Infinity })).toBeLessThanOrEqual(start);
  });
});

test('a slot gives the mined rival first, and no rival that was only named', async () => {
  const { store } = inMemory();
  const story = new Story();
  const [mined, outbid, named] = madeUpTxs('rival', 3, { from: who('alice'), nonce: 5 });
  const inputs = [story.pend([mined]), story.pend([outbid], { replacedBy: named }), story.mine([mined])];
  await store.write([...inputs, story.pend([madeUpTx('next', { from: who('alice'), nonce: 6 })])], '');
  expect(await store.slot(who('alice'), 5)).toEqual([story.saved(mined), story.saved(outbid)]);
  expect(await store.tx(named.hash)).toBeNull();
  expect(await store.eventsOf(named.hash)).toEqual([]);
});

test('a transaction that comes again keeps its first sighting, and its events stay as they were', async () => {
  const { store } = inMemory();
  const story = new Story();
  const [tx, firstSeen] = [madeUpTx('returning'), story.now];
  await store.write([story.pend([tx]), story.drop([tx])], '');
  await store.tx(tx.hash);
  story.states.clear();
  story.now += 3_600_000;
  await store.write([story.mine([tx]), story.finalize([tx])], '');
  const sightings = [{ source: 'local', at: firstSeen, listed: null }];
  expect((await store.tx(tx.hash)).state).toEqual({ ...story.saved(tx).state, sightings });
  expect(await store.eventsOf(tx.hash)).toEqual(story.eventsOf(tx));
});

test('too many questions at once are refused, and the log can still read and write', async () => {
  const { store } = inMemory();
  const story = new Story();
  const questions = Array.from({ length: READS_WAITING.queries }, () => store.tx(hex('unknown')));
  const [refused, written] = [store.tx(hex('unknown')), store.write([story.pend([madeUpTx('a')])], '')];
  const read = store.read(0, 1, {}, false);
  await expect(refused).rejects.toThrow('busy');
  await Promise.all([...questions, written]);
  expect((await read).entries).toEqual(story.told);
  expect(await store.tx(hex('unknown'))).toBeNull();
});
