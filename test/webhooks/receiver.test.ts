import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { LIMITS } from '../../src/webhooks/limits.js';
import { Receiver } from '../../src/webhooks/receiver.js';
import { TargetGuard } from '../../src/webhooks/target-guard.js';
import { PATH, SECRET, startReceiver } from '../support/receiver.js';

const MESSAGE = { id: 'one', subject: 'a', at: 0, body: '{"type":"tést"}' };

function posterTo(url, { guard = new TargetGuard(['127.0.0.1']), ...limits } = {}) {
  const receiver = new Receiver({ url, secret: SECRET }, guard, { ...LIMITS, ...limits });
  onTestFinished(() => receiver.close());
  return () => receiver.post(MESSAGE);
}

test("a message verifies, and the URL's user and password go with it", async () => {
  const server = await startReceiver();
  expect(await posterTo(`${server.url.replace('//', '//user:p%40ss@')}?key=1`)()).toBeNull();
  const authorization = `Basic ${btoa('user:p@ss')}`;
  expect(server.accepted).toMatchObject([
    { id: 'one', type: 'tést', path: `${PATH}?key=1`, headers: { authorization } },
  ]);
});

test('an address that is not allowed is never connected to, by number or by name', async () => {
  const server = await startReceiver();
  const guard = new TargetGuard([]);
  for (const url of [server.url, server.url.replace('127.0.0.1', 'localhost')]) {
    expect((await posterTo(url, { guard })()).cause).toMatch(/loopback address/);
  }
  expect(server.attempts).toEqual([]);
});

test('a name is judged again at each connection, by the address that is then used', async () => {
  const server = await startReceiver();
  server.answer = (_, response) => void response.writeHead(200, { connection: 'close' }).end();
  const answers = ['127.0.0.1', '127.0.0.2'];
  const guard = new TargetGuard(['127.0.0.1'], async () => [{ address: answers.shift(), family: 4 }]);
  const post = posterTo(server.url.replace('127.0.0.1', 'hooks.test'), { guard });
  expect([await post(), await post()]).toEqual([null, { cause: expect.stringMatching(/loopback address/) }]);
  expect(server.attempts).toHaveLength(1);
});

test('a redirect is a failure, and is not followed', async () => {
  const [server, other] = [await startReceiver(), await startReceiver()];
  server.answer = (_, response) => void response.writeHead(307, { location: other.url }).end();
  expect((await posterTo(server.url)()).cause).toBe('it answered 307, and redirects are not followed');
  expect(other.attempts).toEqual([]);
});

test.each([
  [204, {}, null],
  [400, {}, { isRefusal: true, isGone: false }],
  [410, {}, { isRefusal: true, isGone: true }],
  [429, {}, { pause: LIMITS.probePeriod }],
  [502, {}, { pause: 0 }],
  [503, { 'retry-after': '120' }, { pause: 120_000 }],
  [503, { 'retry-after': 'Fri, 31 Dec 2100 23:59:59 GMT' }, { pause: LIMITS.longestRetryAfter }],
])('the answer %i with %o is %o', async (status, headers, failure) => {
  const server = await startReceiver();
  server.answer = (_, response) => void response.writeHead(status, headers).end(status === 204 ? undefined : PATH);
  expect(await posterTo(server.url)()).toEqual(failure && { ...failure, cause: `it answered ${status}` });
});

test('a receiver that is silent, endless, gone or rude holds nothing for long', async () => {
  const server = await startReceiver();
  const post = posterTo(server.url, { answerTime: 300 });
  server.answer = () => undefined;
  expect(await post()).toEqual({ cause: 'it did not answer in 300ms' });
  server.answer = (_, response) => void response.writeHead(200).write(Buffer.alloc(2 ** 20));
  expect(await posterTo(server.url, { answerTime: 3_600_000 })()).toBeNull();
  server.answer = (_, response) => void response.destroy();
  expect(await posterTo(server.url)()).toEqual({ cause: 'it closed the connection without an answer' });
  expect(await posterTo(`http://127.0.0.1:${await freePort()}`)()).toEqual({ cause: 'it refused the connection' });
});

test('a kept connection that the receiver closes costs no back-off', async () => {
  const server = await startReceiver();
  const post = posterTo(server.url);
  await post();
  await new Promise(setImmediate);
  server.answer = (_, response) => (server.attempts.length === 2 ? void response.destroy() : 200);
  expect(await post()).toBeNull();
  expect(server.attempts).toHaveLength(3);
});
