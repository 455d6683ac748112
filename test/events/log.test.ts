import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatCursor, parseCursors } from '../../src/events/cursor.js';
import { Events, parseCheckpoint } from '../../src/events/index.js';
import { Rig, tx } from '../pool/rig.js';

const EVERYTHING = { filter: {}, wants: () => true };

function setUp(bounds) {
  const rig = new Rig({ check: false });
  const events = new Events({ pool: rig.pool, bounds, now: () => rig.now });
  rig.mine();
  return { rig, events, follow: (after, interest = EVERYTHING) => events.follow(interest, after, () => {}) };
}

/** A log that is told of events directly, each with a body and three sightings of its own. */
function withoutPool(bounds) {
  const clock = { now: 1 };
  let publish;
  const rig = new Rig();
  const pool = { view: rig.view, cluster: rig.pool.cluster, subscribe: (listener) => (publish = listener) };
  const events = new Events({ pool, bounds, now: () => clock.now });
  rig.hold('local', tx('alice', 0));
  const [model] = rig.events;
  const tell = (count, bodyOf) => {
    const told = Array.from({ length: count }, () => {
      const sightings = ['a', 'b', 'c'].map((source) => ({ source, at: Date.now(), listed: 'pending' }));
      return { ...model, state: { ...model.state, sightings, tx: { ...model.state.tx, raw: bodyOf() } } };
    });
    const nothingElse = { block: null, gap: null, saved: [], abandoned: [], relisted: [], notes: [] };
    publish({ ...nothingElse, events: told, head: rig.view.head, finalized: -1 });
  };
  return { clock, events, tell };
}

function drain(follower, max = Infinity) {
  const taken = [];
  while (follower.hasMore && taken.length < max) {
    const entry = follower.take();
    if (entry !== undefined) taken.push(entry);
  }
  return taken;
}

test('the log reaches back 10 minutes at 200 events a second, with bodies of 1,200 bytes', () => {
  const { clock, events, tell } = withoutPool();
  const body = 'x'.repeat(1200);
  const cursors = [];
  for (let second = 0; second < 720; second++) {
    cursors.push(events.cursorNow());
    clock.now += 1000;
    tell(200, () => body);
  }
  expect(drain(events.follow(EVERYTHING, cursors.at(-600), () => {}))).toHaveLength(120_000);
  expect(() => events.follow(EVERYTHING, cursors[0], () => {})).toThrow(/cursor expired/);
});

test.each([100, 20_000])(
  'with bodies of %i bytes, the heap stays within the bound though a reader takes nothing',
  (size) => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const heap = () => collect() ?? process.memoryUsage().heapUsed;
    const bytes = 16 * 2 ** 20;
    const { events, tell } = withoutPool({ events: 131_072, bytes });
    const follower = events.follow(EVERYTHING, null, () => {});
    const before = heap();
    for (let told = 0; told < 5 * bytes; told += 100 * (size + 1000))
      tell(100, () => Buffer.alloc(size, 1).toString('latin1'));
    // 2 MiB wait for the reader, and one more is for the test's own noise.
    expect(heap() - before).toBeLessThan(bytes + 3 * 2 ** 20);
    expect(() => drain(follower)).toThrow(/cursor expired/);
  },
);

test('a reader at any pace gets each event once and in order, or is told that it fell behind', () => {
  const steps = fc.array(fc.record({ told: fc.nat(3000), taken: fc.nat(3000) }), { maxLength: 8 });
  const property = fc.property(fc.noBias(steps), (script) => {
    const { events, tell } = withoutPool({ events: 4000, bytes: Infinity });
    const follower = events.follow(EVERYTHING, null, () => {});
    let [end, at] = [0, 0];
    for (const { told, taken } of [...script, { told: 0, taken: Infinity }]) {
      tell(told, () => '');
      end += told;
      for (let count = 0; count < taken && follower.hasMore; count++) {
        try {
          const entry = follower.take();
          if (entry !== undefined && entry.seq !== ++at) return false;
        } catch (error) {
          return error.fault === 'behind' && end - at > 4000;
        }
      }
    }
    return at === end;
  });
  fc.assert(property, { seed: 5, numRuns: 50 });
});

test('sightings do not shorten the reach of the public events', () => {
  const { rig, events, follow } = setUp({ events: 3, bytes: Infinity });
  const cursor = events.cursorNow();
  for (const source of ['local', 'a', 'b', 'c', 'd', 'e']) rig.hold(source, tx('alice', 0));
  expect(drain(follow(cursor)).map(({ event }) => event.kind)).toEqual(['PENDING']);
  expect(() => follow(cursor, { ...EVERYTHING, filter: { minSources: 2 } })).toThrow(/cursor expired/);
});

test('a node refuses a cursor that is ahead of its log, or is not one', () => {
  const { events, follow } = setUp();
  const [cursor] = parseCursors(events.cursorNow());
  expect(() => follow(formatCursor({ ...cursor, seq: 9 }))).toThrow(/ahead of the log/);
  for (const text of ['', 'e2', `${events.cursorNow()}.1`, `${events.cursorNow()}~`, 'e1.x']) {
    expect(() => follow(text)).toThrow(/invalid cursor/);
  }
});

test('a checkpoint of format 1 is read', () => {
  const checkpoint = {
    reach: { seq: 1, time: 2, block: 3, finalized: 4 },
    arrivedAt: 5,
    lapsed: ['0123abcd'],
    runs: [{ run: '0123456789ab', seq: 6 }],
    hasFinalityTag: true,
    blockLaps: [{ hash: '0x01', told: 1, highest: 2 }],
    heard: [
      { boot: 7, version: 8, ahead: 9, at: 10, since: 11, peer: 'id', began: 1, absences: [{ from: 12, until: 13 }] },
    ],
  };
  expect(parseCheckpoint(JSON.stringify(checkpoint))).toEqual(checkpoint);
  for (const text of [
    null,
    '{',
    '{}',
    ...[{ heard: [{}] }, { lapsed: [1] }].map((broken) => JSON.stringify({ ...checkpoint, ...broken })),
  ]) {
    expect(parseCheckpoint(text)).toBeNull();
  }
});

test('a cursor is read as it was written, in both of its formats', () => {
  const rest = { phase: 'after', finalized: -1, boot: 0, batch: 0, unheldSince: 0 };
  expect(parseCursors('e1.0123456789ab.17.1700000000000.-1')).toEqual([
    { run: '0123456789ab', seq: 17, time: 1_700_000_000_000, block: -1, blockHash: '', ...rest },
  ]);
  const text = `e2.0123456789ab.${'_'.repeat(42)}8.1.h.loyw3v28.z.y.10.5.0.11.6`;
  const chain = { block: 35, blockHash: `0x${'ff'.repeat(32)}`, phase: 'applying', finalized: 34 };
  const mesh = { boot: 36, batch: 5, unheldSince: 0, sources: [{ boot: 37, version: 6 }] };
  const cursor = { run: '0123456789ab', seq: 17, time: 1_700_000_000_000, ...chain, ...mesh };
  expect(parseCursors(text)).toEqual([cursor]);
  expect(formatCursor(cursor)).toBe(text);
  const finalizing = { ...cursor, isFinalizing: true };
  expect(parseCursors(text.replace('.1.h.', '.4.h.'))).toEqual([finalizing]);
  expect(parseCursors(formatCursor(finalizing))).toEqual([finalizing]);
  const stopped = { ...cursor, stop: 37 };
  expect(parseCursors(text.replace('.1.h.', '.1-11.h.'))).toEqual([stopped]);
  expect(parseCursors(formatCursor(stopped))).toEqual([stopped]);
});
