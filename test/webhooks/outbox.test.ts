import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/webhooks/limits.js';
import { Outbox } from '../../src/webhooks/outbox.js';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const REFUSED = { cause: 'it answered 500', isRefusal: true };
const DOWN = { cause: 'it refused the connection' };

/** Runs an outbox with the real limits on a clock of its own. A message's id is its subject and a number. */
function rigged(answer, limits = {}) {
  const outbox = new Outbox({ ...LIMITS, ...limits });
  const rig = { outbox, now: 0, attempts: [], delivered: [], passed: [], mostAtOnce: 0 };
  let serial = 0;
  const add = (...ids) => {
    for (const id of ids) outbox.add({ id, subject: id.split(/[ :]/)[0], at: rig.now, body: id, serial: ++serial });
  };
  const run = (span) => {
    for (const end = rig.now + span; rig.now < end; ) {
      const attempts = [];
      for (let next = outbox.next(rig.now); next !== null; next = outbox.next(rig.now)) attempts.push(next);
      rig.mostAtOnce = Math.max(rig.mostAtOnce, attempts.length);
      rig.now = attempts.length > 0 ? rig.now + 50 : Math.min(end, outbox.wakeAt);
      for (const attempt of attempts) {
        const { id } = attempt.message;
        const failure = answer(id, rig.now);
        rig.attempts.push({ id, at: rig.now });
        if (failure) outbox.failed(attempt, failure, rig.now);
        else {
          rig.delivered.push(id);
          rig.passed.push(...outbox.delivered(attempt, rig.now).map((message) => message.id));
        }
      }
    }
  };
  return Object.assign(rig, { add, run });
}

const many = (count, name = 'tx') => Array.from({ length: count }, (_, index) => `${name}${index} 1`);

test('a retry comes after a few seconds, and then less and less often', () => {
  const rig = rigged(() => DOWN);
  rig.add('a 1');
  rig.run(10 * MINUTE);
  const waits = rig.attempts.slice(1).map(({ at }, index) => at - rig.attempts[index].at);
  expect(waits[0]).toBeGreaterThan(2 * SECOND);
  expect(waits[0]).toBeLessThan(6 * SECOND);
  expect(Math.min(...waits.slice(4))).toBeGreaterThan(29 * SECOND);
  expect(Math.max(...waits)).toBeLessThan(61 * SECOND);
});

test.each([DOWN, REFUSED])(
  'an outage ($cause) is only probed, and costs neither a message nor its order',
  (failure) => {
    const rig = rigged((_, now) => now < HOUR && failure);
    const ids = many(500).flatMap((id) => [id, id.replace(' 1', ' 2')]);
    rig.add(...ids);
    rig.run(HOUR);
    expect(rig.attempts.length).toBeLessThanOrEqual(LIMITS.inFlight + HOUR / LIMITS.probePeriod + HOUR / MINUTE);
    expect(rig.outbox.trouble).toEqual({ cause: failure.cause, refusedId: null });
    rig.run(15 * SECOND);
    expect(rig.delivered.toSorted((a, b) => a.split(' ')[0].localeCompare(b.split(' ')[0]))).toEqual(
      ids.toSorted((a, b) => a.split(' ')[0].localeCompare(b.split(' ')[0])),
    );
    expect([rig.passed, rig.outbox.trouble, rig.mostAtOnce]).toEqual([[], null, LIMITS.inFlight]);
  },
);

test('a message that is always refused delays no other transaction, is named, and is tried for as long as it is kept', () => {
  const rig = rigged((id) => id === 'bad 1' && REFUSED);
  rig.add('bad 1');
  for (const id of many(600)) {
    rig.add(id);
    rig.run(6 * SECOND);
    expect(rig.delivered.at(-1)).toBe(id);
  }
  const tries = rig.attempts.filter(({ id }) => id === 'bad 1');
  expect(tries.length).toBeLessThan(25);
  expect(tries.at(-1).at).toBeGreaterThan(HOUR - 11 * MINUTE);
  expect(rig.outbox.trouble.refusedId).toBe('bad 1');
  expect(rig.outbox.expire(0)).toEqual([]);
  expect(rig.outbox.expire(1).map(({ id }) => id)).toEqual(['bad 1']);
  expect(rig.outbox).toMatchObject({ count: 0, bytes: 0, trouble: null });
});

test('refused events give way to a later one of their transaction, but only once the receiver takes that', () => {
  const rig = rigged((id, now) => (id !== 'a 3' || now < HOUR) && REFUSED);
  rig.add('a 1', 'a 2', 'a 3');
  rig.run(HOUR);
  expect(rig.passed).toEqual([]);
  rig.run(2 * MINUTE);
  expect([rig.delivered, rig.passed]).toEqual([['a 3'], ['a 1', 'a 2']]);
});

test.each([
  [['PENDING'], 12, 0],
  [['CONFIRMED'], 12, 0],
  [['PENDING'], 3000, 200],
  [['PENDING', 'CONFIRMED'], 3000, 200],
  [['PENDING', 'CONFIRMED'], 100, 4 * SECOND],
])(
  'a receiver that refuses every %j gets the other events of %i transactions, %i ms apart',
  (refused, count, period) => {
    const rig = rigged((id) => refused.includes(id.split(':')[1]) && REFUSED);
    const kinds = ['PENDING', 'CONFIRMED', 'FINALIZED'];
    const lag = Math.min(count, 50);
    for (let step = 0; step < count + 2 * lag; step++) {
      for (const [place, kind] of kinds.entries()) {
        const tx = step - place * lag;
        if (tx >= 0 && tx < count) rig.add(`tx${tx}:${kind}`);
      }
      rig.run(period);
    }
    rig.run(3 * MINUTE);
    expect(rig.outbox.count).toBe(0);
    expect(rig.delivered).toHaveLength(count * (kinds.length - refused.length));
    expect(rig.passed).toHaveLength(count * refused.length);
  },
);

test('a kind that is taken again holds back the later events as any other', () => {
  let refusals = Infinity;
  const rig = rigged((id) => id.endsWith('PENDING') && refusals-- > 0 && REFUSED);
  const lifeOf = (tx) => [`${tx}:PENDING`, `${tx}:CONFIRMED`];
  rig.add(...[...'abcdefghij'].flatMap(lifeOf));
  rig.run(5 * MINUTE);
  for (const [tx, count] of Object.entries({ y: 0, z: 1 })) {
    refusals = count;
    rig.add(...lifeOf(tx));
    rig.run(MINUTE);
  }
  expect(rig.delivered.slice(10)).toEqual(['y', 'z'].flatMap(lifeOf));
});

test('Retry-After holds back every message', () => {
  const rig = rigged((_, now) => now < 100 && { cause: 'it answered 429', pause: MINUTE });
  rig.add('a 1');
  rig.run(SECOND);
  rig.add('b 1');
  rig.run(MINUTE - 2 * SECOND);
  expect(rig.attempts).toHaveLength(1);
  rig.run(5 * SECOND);
  expect(rig.delivered.toSorted()).toEqual(['a 1', 'b 1']);
});

test('refused messages never keep more than half of the outbox', () => {
  const rig = rigged((id) => id.startsWith('bad') && REFUSED, { outboxMessages: 8 });
  rig.add(...many(7, 'bad'));
  rig.run(SECOND);
  expect(rig.outbox.makeRoom()).toEqual([]);
  rig.add('good 1');
  rig.run(MINUTE);
  expect(rig.outbox.makeRoom().map(({ id }) => id)).toEqual(many(3, 'bad'));
});

test('a receiver that fails at random gets every message, in order for each transaction', () => {
  const holds = (chances) => {
    let count = 0;
    const rig = rigged(() => chances[count++] < 3 && REFUSED);
    const ids = [1, 2, 3].flatMap((step) => many(100).map((id) => id.replace(' 1', ` ${step}`)));
    rig.add(...ids);
    rig.run(HOUR);
    const of = (list, id) => list.filter((other) => other.startsWith(id.slice(0, -1)));
    for (const id of many(100)) expect(of(rig.delivered, id)).toEqual(of(ids, id));
  };
  fc.assert(fc.property(fc.noBias(fc.array(fc.nat(9), { minLength: 400, maxLength: 400 })), holds), {
    seed: 1,
    numRuns: 20,
  });
});
