import { expect, test } from 'vitest';
import type { PastEvent, Story, StoryTx } from '../../web/dashboard/tx/story.js';
import { entriesOf } from '../../web/dashboard/tx/timeline/entries.js';
import { second, seen, story, storyTx } from './story-tx.js';

const inclusion = {
  blockNumber: '8',
  blockHash: 'block',
  index: 0,
  confirmations: 1,
  final: false,
  success: true,
  time: second(4),
};
const MINED = { pool: 'confirmed', inclusion } as const;
const lostTo = (hash: string) => ({ pool: 'dropped', dropReason: 'REPLACED', replacedBy: hash }) as const;

const slow = (fields: Partial<StoryTx> = {}) => storyTx({ hash: 'slow', ...seen(0), ...fields });
const fast = (fields: Partial<StoryTx> = {}) =>
  storyTx({ hash: 'fast', maxPriorityFeePerGas: '300', ...seen(2), ...fields });

function event(kind: PastEvent['kind'], at: number, fields: Partial<StoryTx> = {}): PastEvent {
  const hash = fields.replacedBy;
  return { kind, at: second(at), replacement: hash ? { kind: 'SPEEDUP', hash } : null, tx: storyTx(fields) };
}

const titles = (told: Story) => entriesOf(told).map(({ title }) => title);

test('an original that was mined did not replace its speed-up, with or without history', () => {
  const tx = slow({ ...MINED, replaces: 'fast', pendingFor: '2s' });
  const events = [event('PENDING', 0), event('REPLACED', 2, { replacedBy: 'fast' }), event('CONFIRMED', 4, MINED)];
  for (const past of [events, null]) {
    expect(entriesOf(story(tx, { replaces: fast(lostTo('slow')), events: past }))).toMatchObject([
      { title: 'Pending for 2 s' },
      {
        title: 'A speed-up was sent, and was not mined',
        at: second(2),
        text: 'The tip went from 100 wei to 300 wei (+200%).',
      },
      { title: 'Mined in block 8' },
      { title: 'Not final yet' },
    ]);
  }
});

test('a speed-up that lost names the original once', () => {
  const original = slow(MINED);
  const events = [event('PENDING', 2), event('DROPPED', 4, lostTo('slow'))];
  const told = story(fast({ ...lostTo('slow'), replaces: 'slow' }), {
    replaces: original,
    replacedBy: original,
    successor: original,
    events,
  });
  expect(titles(told)).toEqual([
    'Sent as a speed-up, to replace another',
    'Pending for 1 s',
    'The original was mined in block 8',
  ]);
});

test('each of a chain of speed-ups has its own time and hash, and the wait ends at the first', () => {
  const last = fast(MINED);
  const events = [
    event('PENDING', 0),
    event('REPLACED', 1, { replacedBy: 'middle' }),
    event('REPLACED', 2, { replacedBy: 'fast' }),
    event('DROPPED', 18, lostTo('fast')),
  ];
  const tx = slow({ ...lostTo('fast'), pendingFor: '18s' });
  expect(entriesOf(story(tx, { replacedBy: last, successor: last, events }))).toMatchObject([
    { title: 'Pending for 1 s' },
    { title: 'Replaced by a speed-up', at: second(1), rival: { hash: 'middle' } },
    { title: 'Replaced by a speed-up', at: second(2), rival: { hash: 'fast' } },
    { title: 'Its replacement was mined in block 8' },
  ]);
});

test('a speed-up with the same tip tells of its fee cap', () => {
  const tx = fast({ maxPriorityFeePerGas: '100', maxFeePerGas: '2000', replaces: 'slow' });
  expect(entriesOf(story(tx, { replaces: slow() }))[0].text).toBe(
    'The fee cap went from 1,000 wei to 2,000 wei (+100%).',
  );
});

test("a reorg keeps the first wait and the block's time, and adds no wait of an instant", () => {
  const events = [
    event('PENDING', 0),
    event('CONFIRMED', 4, { ...MINED, pendingFor: '4s' }),
    event('REORGED', 9, MINED),
    event('PENDING', 9),
    event('CONFIRMED', 9, { ...MINED, pendingFor: '1ms' }),
  ];
  expect(entriesOf(story(slow({ ...MINED, pendingFor: '1ms' }), { events }))).toMatchObject([
    { title: 'Pending for 4 s' },
    { title: 'Mined in block 8, which a reorg removed', at: second(4) },
    { title: 'Mined in block 8' },
    { title: 'Not final yet' },
  ]);
});

test('a drop stays in the timeline when the nonce is used again', () => {
  const DROPPED = { pool: 'dropped', dropReason: 'DISCARDED' } as const;
  const events = [event('PENDING', 0), event('DROPPED', 1, DROPPED)];
  const start = ['Pending for 1 s', 'Dropped'];
  expect(titles(story(slow(DROPPED), { events }))).toEqual(start);
  start.push('Replaced by a speed-up');
  expect(titles(story(slow(DROPPED), { events, successor: fast() }))).toEqual([
    ...start,
    'Its replacement is waiting for a block',
  ]);
  events.push(event('DROPPED', 4, lostTo('fast')));
  expect(titles(story(slow(lostTo('fast')), { events, successor: fast(MINED) }))).toEqual([
    ...start,
    'Its replacement was mined in block 8',
  ]);
});

test('a wait ends at the block, however long the node was stopped before it read that', () => {
  const own = { ...MINED, pendingFor: '1m12s' };
  const events = [event('PENDING', 0), event('CONFIRMED', 72, own)];
  expect(titles(story(slow(own), { events }))[0]).toBe('Pending for 4 s');

  const lost = { ...lostTo('fast'), pendingFor: '1m12s' };
  const unseen = fast({ ...MINED, sightings: [], firstSeenAt: second(72) });
  const told = story(slow(lost), { successor: unseen, events: [event('PENDING', 0), event('DROPPED', 72, lost)] });
  expect(entriesOf(told)).toMatchObject([
    { title: 'Pending for 4 s' },
    { title: 'Replaced by a speed-up', at: null },
    { title: 'Its replacement was mined in block 8', at: second(4) },
  ]);
});
