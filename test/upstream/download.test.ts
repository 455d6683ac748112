import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../scripts/devnet/ports.js';
import { download } from '../../src/upstream/snapshot/download.js';

async function snapshotOf(bytes) {
  // A client that gives up midway resets the connection.
  const server = createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(bytes)));
  onTestFinished(() => server.close());
  return text(download({ url: `http://127.0.0.1:${await listen(server)}` }, 10_000));
}

test.each([
  ['nothing', '', 'hung up without a reply'],
  ['too few bytes', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n{}', 'cut short'],
  ['no last chunk', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n', 'cut short'],
  ['a chunk that overruns', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{}\r\n', 'cut short'],
  ['a bad length', 'HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n', 'not HTTP'],
  ['another protocol', 'SSH-2.0\r\n', 'not HTTP'],
  ['endless headers', `HTTP/1.1 200 OK\r\n${'a: b\r\n'.repeat(20_000)}`, 'not HTTP'],
  ['an error with no body', 'HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n', 'HTTP 502 Bad Gateway'],
])('a reply of %s is an error', async (_, bytes, message) => {
  await expect(snapshotOf(bytes)).rejects.toThrow(message);
});

test('a refusal keeps its words and its Retry-After', async () => {
  const refusal = 'HTTP/1.0 429 \r\nRetry-After: 3\r\n\r\n{"error":{"code":1,"message":"slow down"}}';
  await expect(snapshotOf(refusal)).rejects.toMatchObject({
    fault: 'limited',
    retryAfter: 3000,
    message: expect.stringContaining('HTTP 429: slow down'),
  });
});
