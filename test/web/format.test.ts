import { expect, test } from 'vitest';
import { action, age, change, count, duration, ether, gwei, parseDuration } from '../../web/dashboard/format.js';

test.each([
  ['0', '0 Gwei'],
  ['7', '7 wei'],
  ['99999', '99,999 wei'],
  ['100000', '0.0001 Gwei'],
  ['1500000000', '1.5 Gwei'],
  ['-250000000', '-0.25 Gwei'],
  ['12345678900000', '12,346 Gwei'],
])('a fee of %s wei reads as %s', (wei, text) => {
  expect(gwei(wei)).toBe(text);
});

test.each([
  ['0', '0 ETH'],
  ['1', '1 wei'],
  ['21000000000000', '21,000 Gwei'],
  ['123456789000000000', '0.1235 ETH'],
  ['32000000000000000000000', '32,000 ETH'],
])('a value of %s wei reads as %s', (wei, text) => {
  expect(ether(wei)).toBe(text);
});

test('a count keeps digits that a double would lose', () => {
  expect(count('18446744073709551615')).toBe('18,446,744,073,709,551,615');
});

test('a change has a sign, and there is none from zero', () => {
  expect([change('1000', '1125'), change('1000', '875'), change('0', '5')]).toEqual(['+12.5%', '−12.5%', null]);
});

test.each([
  ['0 s', '0 ms'],
  ['999.9µs', '0 ms'],
  ['350ms', '350 ms'],
  ['9.99s', '9.9 s'],
  ['59.999s', '59 s'],
  ['1m0.1s', '1 min 0 s'],
  ['1h10m39s', '1 h 10 min'],
  ['49h0m0s', '2 d 1 h'],
])("Go's %s reads as %s", (go, text) => {
  expect(duration(parseDuration(go))).toBe(text);
});

test("an age is never negative when the node's clock is ahead", () => {
  expect([age(5000, 1000), age(1000, 4900)]).toEqual(['just now', '3 s ago']);
});

test('an action is a well-known method, or else the selector', () => {
  const to = '0x000000000000000000000000000000000000dEaD';
  expect(action({ to, selector: null })).toBe('send');
  expect(action({ to, selector: '0xa9059cbb' })).toBe('transfer');
  expect(action({ to, selector: '0x12345678' })).toBe('0x12345678');
  expect(action({ to: '0x', selector: '0x60806040' })).toBe('deploy');
});
