import { expect, test } from 'vitest';
import { linkFor, parseRoute } from '../../web/dashboard/route.js';

const hash = `0x${'ab'.repeat(32)}`;
const address = `0x${'cd'.repeat(20)}`;

test('a search leads to its page however it was pasted', () => {
  for (const pasted of [(hex) => hex, (hex) => hex.toUpperCase(), (hex) => ` ${hex.slice(2)}\n`]) {
    expect(parseRoute(linkFor(pasted(hash)))).toEqual({ page: 'tx', hash });
    expect(parseRoute(linkFor(pasted(address)))).toEqual({ page: 'address', address });
  }
});

test.each(['22431087', '22,431,087', ' #22431087 ', '022431087'])('"%s" is a search for a block', (text) => {
  expect(parseRoute(linkFor(text))).toEqual({ page: 'block', number: 22_431_087 });
});

test('an address without letters is no block number', () => {
  expect(parseRoute(linkFor('1'.repeat(40)))).toEqual({ page: 'address', address: `0x${'1'.repeat(40)}` });
});

test.each([
  '',
  '0x',
  '0x10',
  '-1',
  '1.5',
  '1,2',
  '9'.repeat(16),
  hash.slice(0, -1),
  `${address}0`,
  `0x${'zz'.repeat(20)}`,
])('"%s" is not a search', (text) => {
  expect(linkFor(text)).toBeNull();
});

test.each(['#/tx/', `#/tx/${address}`, `#/address/${hash}`, '#other', '#/other', '#/block/', '#/block/-1'])(
  '%s names no page',
  (fragment) => {
    expect(parseRoute(fragment)).toBeNull();
  },
);
