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

test.each(['', '0x', hash.slice(0, -1), `${address}0`, `0x${'zz'.repeat(20)}`])('"%s" is not a search', (text) => {
  expect(linkFor(text)).toBeNull();
});

test.each(['#/tx/', `#/tx/${address}`, `#/address/${hash}`, '#other'])('%s names no page', (fragment) => {
  expect(parseRoute(fragment)).toBeNull();
});
