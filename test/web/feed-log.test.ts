import { expect, test } from 'vitest';
import { FeedLog, MAX_RECENT, MAX_ROWS } from '../../web/dashboard/feed/feed-log.js';

const event = (id, kind = 'PENDING', tx = {}) => ({
  id,
  kind,
  tx: { hash: '0x11', from: '0x22', to: '0x33', selector: null, ...tx },
});
const ids = (log) => {
  log.advance();
  return log.rows.map(({ id }) => id);
};
const rush = (log, events) => {
  for (let id = 0; id < events; id++) log.add(event(id));
};

test('only the newest rows are kept', () => {
  const log = new FeedLog();
  rush(log, 1000);
  expect(ids(log)).toEqual(Array.from({ length: MAX_ROWS }, (_, index) => 999 - index));
});

test('a filter needs one of its kinds and its text, in any letter case', () => {
  const log = new FeedLog();
  log.add(event('sent', 'DROPPED', { from: '0xAbCd' }));
  log.add(event('received', 'REPLACED', { to: '0xaBcD', selector: '0x095ea7b3' }));
  log.add(event('other kind', 'PENDING', { from: '0xAbCd' }));
  log.add(event('other address', 'DROPPED'));

  log.setFilter({ kinds: ['DROPPED', 'REPLACED'], text: ' ABCD ' });
  expect(ids(log)).toEqual(['received', 'sent']);
  log.setFilter({ kinds: [], text: 'approve' });
  expect(ids(log)).toEqual(['received']);
});

test('a match stays while other events rush by, but a new filter looks back only so far', () => {
  const log = new FeedLog();
  const filter = { kinds: ['DROPPED'], text: '' };
  log.setFilter(filter);
  log.add(event('rare', 'DROPPED'));
  rush(log, MAX_RECENT);
  expect(ids(log)).toEqual(['rare']);

  log.setFilter({ ...filter });
  expect(ids(log)).toEqual([]);
});

test('a frozen log keeps its rows, can be filtered, and counts what matches meanwhile', () => {
  const log = new FeedLog();
  log.add(event('early drop', 'DROPPED'));
  log.add(event('early entry'));
  log.freeze();
  log.setFilter({ kinds: ['DROPPED'], text: '' });
  rush(log, MAX_RECENT);
  log.add(event('late drop', 'DROPPED'));
  expect([ids(log), log.unseen]).toEqual([['early drop'], 1]);

  log.thaw();
  expect([ids(log), log.unseen]).toEqual([['late drop', 'early drop'], 0]);
});

test('freezing keeps the rows that were drawn, not those that were about to be', () => {
  const log = new FeedLog();
  log.add(event('drawn'));
  log.advance();
  rush(log, MAX_ROWS);
  log.freeze();
  expect([ids(log), log.unseen]).toEqual([['drawn'], MAX_ROWS]);
});

test('only a second stream leaves a hole', () => {
  const log = new FeedLog();
  log.beginStream(1000);
  expect(log.missedUntil).toBeNull();
  log.beginStream(2000);
  expect(log.missedUntil).toBe(2000);
});
