import { expect, test } from 'vitest';
import { Repeats, TXS_REMEMBERED } from '../../src/client/repeats.js';
import { event } from './scripted-node.js';

/** Each node's events of one transaction are written `KIND@time`, with a `'` after the kind on a second lap. */
function splice(...nodes) {
  const repeats = new Repeats();
  const passed = nodes.flatMap((told, connection) => {
    let pendingFor = '0 s';
    return told.split(' ').flatMap((step) => {
      const [id, at] = step.split('@');
      if (id.startsWith('PENDING')) pendingFor = '1s';
      const next = event(id.replace("'", ''), 'x', { id, at: Number(at), tx: { pendingFor } });
      return repeats.admit(next, connection) ? [id] : [];
    });
  });
  return passed.join(' ');
}

test.each([
  ['retells and goes on', 'PENDING@1', 'PENDING@1 CONFIRMED@5', 'PENDING CONFIRMED'],
  ['is a block behind', 'PENDING@1 CONFIRMED@5', 'PENDING@1 CONFIRMED@17 FINALIZED@90', 'PENDING CONFIRMED FINALIZED'],
  ['is a block ahead', 'PENDING@9', 'PENDING@1 CONFIRMED@5', 'PENDING CONFIRMED'],
  ['hears only now of one that is mined', 'CONFIRMED@5', 'PENDING@7 CONFIRMED@17', 'CONFIRMED'],
  ['had it queued first', 'PENDING@1', 'QUEUED@2 PENDING@3 CONFIRMED@5', 'PENDING CONFIRMED'],
  ['retells an entry from before the stream began', 'DROPPED@5', 'PENDING@1 DROPPED@5', 'DROPPED'],
  ['sees the winning rival late', 'PENDING@1 DROPPED@5', 'PENDING@1 REPLACED@7 DROPPED@17', 'PENDING DROPPED'],
  ['had given it up before it was mined', 'PENDING@1 CONFIRMED@5', 'DROPPED@3 CONFIRMED@5', 'PENDING CONFIRMED'],
  ['sees it return', 'PENDING@1 DROPPED@5', "DROPPED@5 PENDING'@7", "PENDING DROPPED PENDING'"],
  ['sees it go back to queued', 'PENDING@1', "PENDING@1 QUEUED'@3", "PENDING QUEUED'"],
  ['sees a reorg', 'CONFIRMED@5', "CONFIRMED@5 REORGED@7 PENDING'@7", "CONFIRMED REORGED PENDING'"],
  [
    'sees its block return',
    'CONFIRMED@5 REORGED@7',
    'CONFIRMED@5 REORGED@7 CONFIRMED@9',
    'CONFIRMED REORGED CONFIRMED',
  ],
  ['is on the fork where it lost', 'PENDING@1 CONFIRMED@5', 'PENDING@1 DROPPED@7', 'PENDING CONFIRMED DROPPED'],
  [
    'retells a drop that was undone',
    "PENDING@1 DROPPED@2 PENDING'@3",
    "PENDING@1 DROPPED@2 PENDING'@3",
    "PENDING DROPPED PENDING'",
  ],
  [
    'drops for the first time what the last dropped and saw return',
    "PENDING@1 DROPPED@2 PENDING'@3",
    'PENDING@1 DROPPED@9',
    "PENDING DROPPED PENDING' DROPPED",
  ],
  [
    'adds a step and then repeats the outcome, which must stay the last word',
    'PENDING@1 CONFIRMED@5',
    'DROPPED@7 CONFIRMED@17',
    'PENDING CONFIRMED DROPPED CONFIRMED',
  ],
])('when the next node %s', (_, first, second, expected) => {
  expect(splice(first, second)).toBe(expected);
});

test('remembers the latest transactions, and no more than twice as many', () => {
  const repeats = new Repeats();
  const count = 2 * TXS_REMEMBERED + 1;
  for (let hash = 0; hash < count; hash++) repeats.admit(event('PENDING', hash), 1);

  expect(repeats.admit(event('PENDING', count - TXS_REMEMBERED), 2)).toBe(false);
  expect(repeats.admit(event('PENDING', 0), 2)).toBe(true);
});
