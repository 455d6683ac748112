import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HttpReply } from '../../src/upstream/snapshot/http-reply.js';
import { postPlain } from '../../src/upstream/snapshot/plain-http.js';

async function urlOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

const replyingWith = (bytes) => urlOf(createServer((socket) => socket.once('data', () => socket.end(bytes))));

/** It lets other work in before it copies each part, so a read that ran ahead would spoil one. */
async function bodyFrom(url) {
  const parts = [];
  for await (const part of postPlain({ url }, '{"é":1}', 60_000)) {
    await nextTurn();
    await nextTurn();
    parts.push(Buffer.from(part));
  }
  return Buffer.concat(parts).toString();
}

const FRAMINGS = {
  chunked: (pieces) =>
    `Transfer-Encoding: chunked\r\n\r\n${pieces.map((piece) => `${piece.length.toString(16)};a=b\r\n${piece}\r\n`).join('')}0\r\n`,
  length: (pieces) => `content-LENGTH: ${pieces.join('').length}\r\n\r\n${pieces.join('')}`,
  close: (pieces) => `\r\n${pieces.join('')}`,
};

test('a body is the same however it is framed and split, and is known to be whole only at its end', () => {
  const piece = fc.string({ unit: fc.constantFrom('a', '0', '\r', '\n'), minLength: 1, maxLength: 40 });
  const parts = [fc.array(piece, { minLength: 1 }), fc.constantFrom(...Object.keys(FRAMINGS)), fc.boolean()];
  const property = fc.property(...parts, fc.integer({ min: 1, max: 60 }), (pieces, framing, hasInterim, step) => {
    const interim = hasInterim ? 'HTTP/1.1 103 Early Hints\r\ncontent-length: 1\r\n\r\n' : '';
    const bytes = Buffer.from(`${interim}HTTP/1.1 200 OK\r\nDate: 12:00\r\n${FRAMINGS[framing](pieces)}`);
    const reply = new HttpReply();
    let body = '';
    for (let at = 0; at < bytes.length; at += step) {
      if (framing !== 'close') expect(reply.mayEnd).toBe(false);
      body += [...reply.bodyIn(bytes.subarray(at, at + step))].join('');
    }
    expect([reply.status, reply.headers.get('date'), body, reply.mayEnd]).toEqual([
      200,
      '12:00',
      pieces.join(''),
      true,
    ]);
  });
  fc.assert(property, { seed: 9112, numRuns: 300 });
});

test('a real server gets the request, and a slow reader gets all of a long reply', async () => {
  const long = Array.from({ length: 1_000_000 }, (_, index) => index).join();
  const url = await urlOf(
    createHttpServer(async (request, response) => {
      response.write([request.method, request.url, request.headers.authorization, await text(request), ''].join(' '));
      response.end(long);
    }),
  );
  const body = await bodyFrom(`${url.replace('//', '//me:p%40ss@')}/a b?key=1#c`);
  expect(body === `POST /a%20b?key=1 Basic ${btoa('me:p@ss')} {"é":1} ${long}`).toBe(true);
});

test.each([
  ['nothing', '', 'cut short'],
  ['too few bytes', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n{}', 'cut short'],
  ['no last chunk', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n', 'cut short'],
  ['a chunk that overruns', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{}\r\n', 'not HTTP'],
  ['a bad length', 'HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n', 'not HTTP'],
  ['another protocol', 'SSH-2.0\r\n', 'not HTTP'],
  ['an endless line', 'x'.repeat(20_000), 'not HTTP'],
  ['endless headers', `HTTP/1.1 200 OK\r\n${'a: b\r\n'.repeat(300)}`, 'not HTTP'],
  ['an error with no body', 'HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n', 'HTTP 502 Bad Gateway'],
])('a reply of %s is an error', async (_, bytes, message) => {
  await expect(bodyFrom(await replyingWith(bytes))).rejects.toThrow(message);
});

test('a refusal keeps its words and its Retry-After', async () => {
  const url = await replyingWith('HTTP/1.0 429 \r\nRetry-After: 3\r\n\r\n{"error":{"code":1,"message":"slow down"}}');
  await expect(bodyFrom(url)).rejects.toMatchObject({
    fault: 'limited',
    retryAfter: 3000,
    message: expect.stringContaining('HTTP 429: slow down'),
  });
});
