import { expect, test, vi } from 'vitest';
import { partOf } from '../../web/dashboard/address/part.js';
import { MAX_REQUESTS, NEWEST, PAGE_ROWS, readPage } from '../../web/dashboard/address/past-pages.js';
import { storyTx, transfer } from './story-tx.js';

const event = (kind: string, hash: string) => ({ kind, tx: { hash } });
const names = ({ rows }) => rows.map(({ kind, tx }) => `${kind} ${tx.hash}`);

const serving = (pages) =>
  vi.fn(async (after: string | null) => {
    const index = Number(after ?? 0);
    return { items: pages[index], next: index + 1 < pages.length ? String(index + 1) : null, keptSince: 'then' };
  });

test('a transaction has one row, for its latest event, and none while it waits again', async () => {
  const load = serving([
    [event('CONFIRMED', 'a'), event('PENDING', 'b'), event('REORGED', 'a')],
    [],
    [event('DROPPED', 'b'), event('CONFIRMED', 'a'), event('DROPPED', 'c'), event('PENDING', 'c')],
  ]);
  const page = await readPage(load, NEWEST);
  expect(names(page)).toEqual(['CONFIRMED a', 'DROPPED c']);
  expect(page).toMatchObject({ older: null, keptSince: 'then' });
});

test('pages are full and repeat nothing, and each can be read again', async () => {
  const mined = Array.from({ length: 2 * PAGE_ROWS }, (_, index) => event('CONFIRMED', String(index)));
  const load = serving([mined.slice(0, 30), [event('DROPPED', '3'), ...mined.slice(28)], []]);
  const first = await readPage(load, NEWEST);
  const second = await readPage(load, first.older);
  expect([first.rows, second.rows]).toEqual([mined.slice(0, PAGE_ROWS), mined.slice(PAGE_ROWS)]);
  expect(second.older).toBeNull();
  expect(await readPage(load, first.older)).toEqual(second);
});

test('a long run of empty answers ends a page, and the next goes on from there', async () => {
  const load = serving([...Array.from({ length: MAX_REQUESTS + 1 }, () => []), [event('CONFIRMED', 'a')]]);
  const first = await readPage(load, NEWEST);
  expect([first.rows, load.mock.calls.length]).toEqual([[], MAX_REQUESTS]);
  expect(names(await readPage(load, first.older))).toEqual(['CONFIRMED a']);
});

const back = transfer({ from: 'bob', to: 'alice' });

test.each([
  ['the payer', 'alice', [transfer()], { direction: 'Out', other: 'bob', more: 0 }],
  ['the payee', 'bob', [transfer()], { direction: 'In', other: 'alice', paid: undefined }],
  ['one payee of many', 'bob', [transfer({ to: 'carol' }), transfer(), transfer()], { got: transfer(), more: 1 }],
  ['both sides of a swap', 'alice', [transfer(), back], { direction: 'Swap', paid: transfer(), got: back, more: 0 }],
  ['its own payee', 'alice', [transfer({ to: 'alice' })], { direction: 'Self', paid: undefined, more: 0 }],
  ['the token', 'token', [transfer()], { direction: 'In', other: 'alice', got: undefined }],
  ['the sender of a call', 'alice', [], { direction: 'Out', other: 'token', paid: undefined }],
  ['the payee of one that reverted', 'bob', [], { direction: 'In', other: 'alice', got: undefined }],
])('the part of %s', (_, address, transfers, part) => {
  expect(partOf(address, storyTx({ transfers }))).toMatchObject(part);
});
