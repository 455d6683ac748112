import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Events } from '../../src/events/index.js';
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
  const clock = { now: 0 };
  let publish;
  const events = new Events({ pool: { subscribe: (listener) => (publish = listener) }, bounds, now: () => clock.now });
  const rig = new Rig();
  rig.hold('local', tx('alice', 0));
  const [model] = rig.events;
  const tell = (count, bodyOf) => {
    const told = Array.from({ length: count }, () => {
      const sightings = ['a', 'b', 'c'].map((source) => ({ source, at: Date.now(), listed: 'pending' }));
      return { ...model, state: { ...model.state, sightings, tx: { ...model.state.tx, raw: bodyOf() } } };
    });
    publish({ events: told, block: null });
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
          return error.fault === 'expired' && end - at > 4000;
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

test('the cursor of a node that lagged behind the chain goes back to its head, whatever its clock said', () => {
  const [lagging, level] = [setUp(), setUp()];
  const payment = tx('alice', 0);
  for (const { rig } of [lagging, level]) rig.hold('local', payment);
  level.rig.mine(payment);
  for (const { rig } of [lagging, level]) rig.now += 300_000;
  expect(drain(level.follow(lagging.events.cursorNow())).map(({ event }) => event.kind)).toEqual(['CONFIRMED']);
});

test('a node refuses a cursor from before it began, and one that is ahead of its log', () => {
  const { rig, events, follow } = setUp();
  const older = setUp();
  const late = new Events({ pool: older.rig.pool, now: () => rig.now + 1 });
  older.rig.mine();
  expect(() => late.follow(EVERYTHING, events.cursorNow(), () => {})).toThrow(/before this node began/);
  expect(() => follow(events.cursorNow().replace('.0.', '.9.'))).toThrow(/ahead of the log/);
});
