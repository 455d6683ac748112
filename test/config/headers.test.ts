import { expect, test } from 'vitest';
import { checkSettings, secretsOf } from '../../src/config/index.js';
import { load, RPC, settingsOf } from './support.js';

const BOTH = { 'x-api-key': 'abc123', authorization: 'Bearer a.b==' };

test.each([
  ['X-Api-Key: abc123, Authorization: Bearer a.b==', BOTH],
  ['"X-Api-Key:abc123;Authorization:Bearer a.b==;"', BOTH],
  ['"X-Api-Key: abc123\\nAuthorization: Bearer a.b=="', BOTH],
  ['X-Api-Key=abc123,Authorization=Bearer a.b==', BOTH],
  ['X-Api-Key=abc123, Authorization: Bearer a.b==', BOTH],
  ['{"X-Api-Key": "abc123", "Authorization": "Bearer a.b=="}', BOTH],
  ['Cookie: a=1; b=2, Accept: a/b, c/d', { cookie: 'a=1; b=2', accept: 'a/b, c/d' }],
  ['Referer: https://a.example:1, https://b.example', { referer: 'https://a.example:1, https://b.example' }],
])('RPCHeaders=%s', (text, meant) => expect(settingsOf(`RPCHeaders=${text}`).rpcHeaders).toEqual(meant));

test('they may come one to a line from the environment, or as an object from a program', () => {
  const environment = { RPC_HEADERS: 'X-Api-Key: abc123\r\nAuthorization: Bearer a.b==\n' };
  expect(load({ file: RPC, environment }).settings.rpcHeaders).toEqual(BOTH);
  for (const rpcHeaders of [BOTH, new Headers(BOTH)]) {
    const { settings } = checkSettings({ rpcUrl: 'localhost:1', rpcHeaders });
    expect(settings.rpcHeaders).toEqual(BOTH);
    expect(secretsOf(settings)).toEqual(expect.arrayContaining(['abc123', 'a.b==']));
  }
});

test.each([
  ['SECRET', 'has no name'],
  ['SECRET==', 'has no text after the name in header 1'],
  ['Bearer SECRET', 'has no name'],
  ['A: SECRET, B:', 'has no text after the name in header 2'],
  ['A: SECRET, a: SECRET', 'repeats a name in header 2'],
  ['A: SECRETé', 'not printable ASCII'],
  ['{"A": "SECRET\\r\\nB: c"}', 'not printable ASCII'],
  ['{A: SECRET}', 'is not a JSON object'],
  ['A: SECRET, Content-Length: 5', 'sets header 2, which the node must set itself'],
  [`A: ${'SECRET'.repeat(2_000)}`, 'is over 8000 characters'],
])('a bad value is refused with its cause and is not shown (%#)', (text, cause) => {
  const refused = () => settingsOf(`RPCHeaders=${text}`);
  expect(refused).toThrow(new RegExp(`^RPCHeaders on line 2 of .env .*${cause}`));
  expect(refused).toThrow(/^(?!.*secret)/i);
});

test('a header under another key is not shown either', () => {
  for (const line of ['Port=X-Api-Key: SECRET', 'NodeName=a\nPort=1 RPCHeaders: X-Api-Key: SECRET']) {
    expect(() => settingsOf(line)).toThrow(/^(?!.*secret)/i);
  }
});
