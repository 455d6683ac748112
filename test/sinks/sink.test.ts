import { once } from 'node:events';
import { createServer } from 'node:net';
import { decode } from '@msgpack/msgpack';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { BROKER_TIMEOUT_MS } from '../../src/sinks/broker.js';
import { hubBroker, redisBroker, Sink } from '../../src/sinks/index.js';
import { sizeOf } from '../../src/tx/index.js';
import { signedTx } from '../support/txs.js';
import { entering, recordedLog, stateOf, TOPICS } from './support.js';

const TXS = Array.from({ length: 6 }, (_, nonce) => signedTx('alice', { nonce }));
const HEADER_BYTES = 5;
const REPLY = Buffer.of(3, 0, 0, 0, 1);

/** Speaks 0hub's protocol. `answer` decides what becomes of each message. */
async function startHub({ port = 0, answer = (socket) => socket.write(REPLY) } = {}) {
  const received = [];
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket);
    let bytes = Buffer.alloc(0);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    socket.on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length < HEADER_BYTES || bytes.length < HEADER_BYTES + bytes.readUInt32BE(1)) return;
      const topicEnd = 7 + bytes[6];
      const { Nonce, Pool } = decode(bytes.subarray(topicEnd + 4));
      const message = { topic: bytes.toString('utf8', 7, topicEnd), nonce: Number(`${Nonce}`), pool: Pool };
      bytes = Buffer.alloc(0);
      received.push(message);
      answer(socket, message);
    });
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { port: server.address().port, received, sockets, nonces: () => received.map(({ nonce }) => nonce) };
}

function startSink(port, { broker = hubBroker('127.0.0.1', port), bounds } = {}) {
  const { lines, log } = recordedLog();
  const sink = new Sink({ broker, topics: TOPICS, log, bounds });
  onTestFinished(() => sink.stop());
  return { sink, lines };
}

test("publishes each of an event's movements on its topic, in order, and logs nothing", async () => {
  const hub = await startHub();
  const { sink, lines } = startSink(hub.port);
  const state = stateOf(TXS[0]);
  sink.accept([
    { kind: 'QUEUED', previous: null, state },
    { kind: 'PENDING', previous: 'queued', state },
    { kind: 'REPLACED', previous: 'pending', state },
    { kind: 'CONFIRMED', previous: 'pending', state },
  ]);
  await expect.poll(() => sink.published).toBe(4);
  expect(hub.received.map(({ topic, pool }) => `${topic} ${pool}`)).toEqual([
    'q+ queued',
    'q- queued',
    'p+ pending',
    'p- confirmed',
  ]);
  expect(lines).toEqual([]);
});

test.each([
  ['messages', { messages: 3, bytes: Infinity }],
  ['bytes', { messages: Infinity, bytes: sizeOf(TXS[3]) + sizeOf(TXS[4]) + sizeOf(TXS[5]) }],
])('keeps the newest for a dead broker, within its bound on %s, and counts the rest', async (_name, bounds) => {
  const port = await freePort();
  const { sink, lines } = startSink(port, { bounds });
  await expect.poll(() => sink.problems).toEqual([expect.stringMatching(/^Cannot publish to 0hub .*ECONNREFUSED/)]);
  sink.accept(TXS.map(entering));
  expect(sink).toMatchObject({ waiting: 3, lost: 3, problems: [expect.stringContaining('being lost')] });

  const hub = await startHub({ port });
  await expect.poll(() => sink.problems).toEqual([]);
  expect(hub.nonces()).toEqual([3, 4, 5]);
  expect(lines.map(({ level, lost }) => [level, lost])).toEqual([
    [40, undefined],
    [40, undefined],
    [30, 3],
  ]);
});

test('sends again what was unanswered when the connection broke', async () => {
  const hub = await startHub({
    answer: (socket) => (hub.received.length === 2 ? socket.destroy() : socket.write(REPLY)),
  });
  const { sink } = startSink(hub.port);
  sink.accept(TXS.slice(0, 3).map(entering));
  await expect.poll(() => sink.published).toBe(3);
  expect(hub.nonces()).toEqual([0, 1, 1, 2]);
  expect(sink.lost).toBe(0);
});

test('loses nothing, and says nothing, when the broker closes an idle connection', async () => {
  const hub = await startHub();
  const { sink, lines } = startSink(hub.port);
  sink.accept([entering(TXS[0])]);
  await expect.poll(() => sink.published).toBe(1);
  for (const socket of hub.sockets) socket.resetAndDestroy();
  await expect.poll(() => hub.sockets.size).toBe(0);
  sink.accept([entering(TXS[1])]);
  await expect.poll(() => sink.published).toBe(2);
  expect([hub.nonces(), lines]).toEqual([[0, 1], []]);
});

test('gives up on a message that the broker keeps refusing, and goes on', async () => {
  const hub = await startHub({ answer: (socket, { nonce }) => socket.write(nonce === 0 ? 'HTTP/1.1 400' : REPLY) });
  const { sink, lines } = startSink(hub.port);
  sink.accept(TXS.slice(0, 2).map(entering));
  await expect.poll(() => sink.published).toBe(1);
  expect(sink.lost).toBe(1);
  expect(lines[0].msg).toBe('Messages for 0hub are being lost (its reply is not that of 0hub).');
});

test('reconnects to a broker that stops answering', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const hub = await startHub({
    answer(socket) {
      if (hub.received.length > 1) return socket.write(REPLY);
      return vi.advanceTimersByTime(BROKER_TIMEOUT_MS).useRealTimers();
    },
  });
  const { sink } = startSink(hub.port);
  sink.accept([entering(TXS[0])]);
  await expect.poll(() => sink.published).toBe(1);
  expect(hub.nonces()).toEqual([0, 0]);
});

test('hands over what is waiting before it stops', async () => {
  const batches = [];
  const broker = {
    name: 'memory',
    batchSize: 4,
    connect: async () => async (batch) => void batches.push(batch.length),
  };
  const { sink, lines } = startSink(0, { broker });
  sink.accept(TXS.map(entering));
  await sink.stop();
  expect([batches, lines]).toEqual([[4, 2], []]);
});

test.each([
  ['0hub', (port) => hubBroker('127.0.0.1', port)],
  ['Redis', (port) => redisBroker({ host: '127.0.0.1', port }, null)],
])('stops though %s is silent, and says what was lost', async (name, brokerAt) => {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.resume().on('error', () => {}))).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { sink, lines } = startSink(0, { broker: brokerAt(server.address().port) });
  sink.accept(TXS.map(entering));
  await expect.poll(() => sockets[0]?.bytesRead).toBeGreaterThan(0);
  await sink.stop();
  expect(lines).toMatchObject([{ lost: 6, msg: `Stopped with messages that ${name} never got.` }]);
  await expect.poll(() => sockets.every((socket) => socket.destroyed)).toBe(true);
});
