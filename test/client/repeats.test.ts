import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kindsToFollow, Repeats, TXS_REMEMBERED } from '../../src/client/repeats.js';
import { event } from './scripted-node.js';

/** A step is `KIND:id`, or `KIND:id:evidence`, where the evidence is a block, a drop reason or a rival. */
function eventOf(step) {
  const [kind, , evidence = null] = step.split(':');
  const tx = { REPLACED: { replacedBy: evidence }, DROPPED: { dropReason: evidence } }[kind];
  return event(kind, 'x', { id: step, tx: tx ?? { inclusion: evidence && { blockHash: evidence } } });
}

function passed(steps) {
  const repeats = new Repeats();
  return steps.filter((step) => repeats.admit(eventOf(step)));
}

test.each([
  ['an id that it has seen', 'PENDING:0 CONFIRMED:0:a PENDING:0 CONFIRMED:0:a', 'PENDING:0 CONFIRMED:0:a'],
  ['the present verdict under a new id', 'CONFIRMED:0:a CONFIRMED:1:a', 'CONFIRMED:0:a'],
  ['such a repeat when it is replayed later', 'PENDING:0 PENDING:1 QUEUED:2 PENDING:1', 'PENDING:0 QUEUED:2'],
])('discards %s', (_, told, expected) => {
  expect(passed(told.split(' ')).join(' ')).toBe(expected);
});

test.each([
  ['a block that returns', 'CONFIRMED:0:a REORGED:0:a CONFIRMED:1:a'],
  ['another block', 'CONFIRMED:0:a CONFIRMED:0:b'],
  ['another rival, and the lead regained', 'PENDING:0 REPLACED:1:r REPLACED:2:s PENDING:3'],
  ['another reason', 'DROPPED:0:DISCARDED DROPPED:1:NONCE_USED'],
])('passes on %s', (_, told) => {
  expect(passed(told.split(' ')).join(' ')).toBe(told);
});

test.each([
  ['a late receipt', 'CONFIRMED:0:a:unread CONFIRMED:0:a', 'CONFIRMED:0:a:unread CONFIRMED:0:a'],
  ['one after finality', 'FINALIZED:0:a:unread FINALIZED:0:a FINALIZED:1:a', 'FINALIZED:0:a:unread FINALIZED:0:a'],
  ['two nodes that lack it', 'CONFIRMED:0:a:unread CONFIRMED:1:a:unread', 'CONFIRMED:0:a:unread'],
  ['a second node that lacks it', 'CONFIRMED:0:a CONFIRMED:1:a:unread CONFIRMED:1:a', 'CONFIRMED:0:a'],
  ['one that gets it after our finality', 'FINALIZED:0:a CONFIRMED:0:a FINALIZED:0:a', 'FINALIZED:0:a'],
  ['one that is also behind', 'CONFIRMED:0:a FINALIZED:0:a CONFIRMED:0:a:unread', 'CONFIRMED:0:a FINALIZED:0:a'],
])('with %s, the last event that is passed on has as much as is known', (_, told, expected) => {
  expect(passed(told.split(' ')).join(' ')).toBe(expected);
});

test('following only some kinds never makes news look like a repeat', () => {
  const UNMINED = ['QUEUED', 'PENDING', 'REPLACED', 'DROPPED', 'EVICTED'];
  const KINDS = [...UNMINED, 'CONFIRMED', 'FINALIZED', 'REORGED'];
  const AFTER = { CONFIRMED: ['FINALIZED', 'REORGED'], FINALIZED: ['REORGED'] };
  const life = fc.array(fc.nat(), { maxLength: 20, size: 'max' }).map((choices) => {
    let last;
    return choices.map((choice, lap) => {
      const next = AFTER[last] ?? [...UNMINED, 'CONFIRMED'].filter((kind) => kind !== last);
      last = next[choice % next.length];
      return `${last}:${lap}`;
    });
  });
  const among = (kinds, steps) => steps.filter((step) => kinds.includes(step.split(':')[0]));
  fc.assert(
    fc.property(life, fc.subarray(KINDS), (steps, wanted) => {
      expect(among(wanted, passed(among(kindsToFollow(wanted), steps)))).toEqual(among(wanted, steps));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('remembers the latest transactions, and no more than twice as many', () => {
  const repeats = new Repeats();
  const count = 2 * TXS_REMEMBERED + 1;
  for (let hash = 0; hash < count; hash++) repeats.admit(event('PENDING', hash));

  expect(repeats.admit(event('PENDING', count - TXS_REMEMBERED))).toBe(false);
  expect(repeats.admit(event('PENDING', 0))).toBe(true);
});
