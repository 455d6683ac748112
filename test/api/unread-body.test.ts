import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { post } from './clients.js';
import { riggedApi } from './rigged-api.js';

const MIB = 2 ** 20;
const BLOCK = Buffer.alloc(MIB, ' ');
const CHUNK = Buffer.concat([Buffer.from(`${MIB.toString(16)}\r\n`), BLOCK, Buffer.from('\r\n')]);
const SIZED = `content-length: ${64 * MIB}`;
const CHUNKED = 'transfer-encoding: chunked';

/** A POST whose head has been sent. Like Python's client, it reads nothing until it is told to. */
function begin(url, headers, type = 'application/json') {
  const socket = connect(Number(new URL(url).port), '127.0.0.1')
    .on('error', () => {})
    .pause();
  onTestFinished(() => void socket.destroy());
  socket.write(`POST /v1/graphql HTTP/1.1\r\nhost: node\r\ncontent-type: ${type}\r\n${headers}\r\n\r\n`);
  const write = (data) =>
    new Promise((resolve, reject) => socket.write(data, (error) => (error ? reject(error) : resolve())));
  let heard = '';
  return {
    socket,
    write,
    async sendBody() {
      const isChunked = headers.includes(CHUNKED);
      for (let sent = 0; sent < 64; sent++) await write(isChunked ? CHUNK : BLOCK);
      if (isChunked) await write('0\r\n\r\n');
    },
    read() {
      socket.resume().on('data', (data) => {
        heard += data;
      });
      return () => heard;
    },
  };
}

test.each([
  [413, 'with its length', SIZED],
  [413, 'in chunks', CHUNKED],
  [413, 'on a connection that is to close', `${SIZED}\r\nconnection: close`],
  [401, 'without the token', `${CHUNKED}\r\nconnection: close`, { token: 'secret' }],
  [415, 'of another type', `${SIZED}\r\nconnection: close`, {}, 'text/csv'],
])('a client that writes 64 MiB before it reads gets its %i: %s', async (status, _, headers, options, type) => {
  const request = begin((await riggedApi(options)).url, headers, type);
  await request.sendBody();
  const heard = request.read();
  await once(request.socket, 'end');
  expect(heard()).toMatch(new RegExp(`^HTTP/1.1 ${status} .*\r\n\r\n\\{"data":null,"errors":.*\\}$`, 's'));
});

test('fetch gets its 413', async () => {
  const { status, errors } = await post((await riggedApi()).url, ' '.repeat(64 * MIB));
  expect([status, errors[0].extensions.code]).toEqual([413, 'LIMIT_EXCEEDED']);
});

test('the answer does not wait for the body', async () => {
  const heard = begin((await riggedApi({ limits: { requestTime: 200_000 } })).url, SIZED).read();
  await expect.poll(heard).toMatch(/^HTTP\/1.1 413 .*LIMIT_EXCEEDED"\}\}\]\}$/s);
});

test('a connection serves its next request after a refusal', async () => {
  const request = begin((await riggedApi({ token: 'secret' })).url, 'content-length: 2');
  const heard = request.read();
  await expect.poll(heard).toContain('UNAUTHENTICATED');
  await request.write('{}GET /v1/stat HTTP/1.1\r\nhost: node\r\n\r\n');
  await expect.poll(heard).toContain('HTTP/1.1 200');
});

test.each([SIZED, CHUNKED])('draining is bounded in bytes (%s)', async (headers) => {
  const { url } = await riggedApi({ limits: { drainedBytes: MIB } });
  await expect(begin(url, headers).sendBody()).rejects.toThrow(/EPIPE|ECONNRESET/);
});

test('draining is bounded in time', async () => {
  const request = begin((await riggedApi({ limits: { requestTime: 500 } })).url, SIZED);
  const heard = request.read();
  await once(request.socket, 'close');
  expect(heard()).toMatch(/^HTTP\/1.1 413/);
});
