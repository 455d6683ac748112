import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { signedTx } from '../support/txs.js';
import { LEGACY, MODERN, Socket } from './clients.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const ALL = 'subscription { memPool { hash } }';

test("graphql-ws's own client subscribes, queries and hears errors", async () => {
  const { rig, api, url } = await riggedApi();
  const client = createClient({ url: `${url.replace('http', 'ws')}/v1/graphql`, webSocketImpl: WebSocket });
  onTestFinished(() => client.dispose());
  const stream = client.iterate({ query: ALL });
  await expect.poll(() => api.subscribers).toBe(1);
  const tx = signedTx('alice');
  rig.hold('local', tx);
  expect((await stream.next()).value).toEqual({ data: { memPool: { hash: tx.hash } } });
  expect((await client.iterate({ query: '{ summary { pending } }' }).next()).value.data.summary.pending).toBe(1);
  await expect(client.iterate({ query: 'subscription { colour }' }).next()).rejects.toMatchObject([
    { extensions: { code: 'BAD_INPUT' } },
  ]);
  await stream.return();
  await expect.poll(() => api.subscribers).toBe(0);
});

test.each([LEGACY, null])("with the subprotocol %s, harmony's messages are spoken", async (protocol) => {
  const { rig, url } = await riggedApi();
  const socket = await Socket.open(url, protocol);
  const operation = await socket.subscribe(ALL);
  const tx = signedTx('alice');
  rig.hold('local', tx);
  await expect.poll(() => operation.events).toHaveLength(1);
  await socket.stop(operation);
  expect(socket.messages.filter(({ type }) => type !== 'pong').slice(0, 4)).toEqual([
    { type: 'connection_ack' },
    { type: 'ka' },
    { id: '0', type: 'data', payload: { data: { memPool: { hash: tx.hash } } } },
    { id: '0', type: 'complete', payload: null },
  ]);
});

test.each([
  ['text that is not JSON', ({ ws }) => ws.send('hello'), 4400],
  ['a message of the other subprotocol', (socket) => socket.send({ type: 'start', id: '1' }), 4400],
  ['a second connection_init', (socket) => socket.send({ type: 'connection_init' }), 4429],
  ['an id that is in use', (socket) => [socket.start(ALL, {}, 'x'), socket.start(ALL, {}, 'x')], 4409],
])('%s closes the socket', async (_, act, code) => {
  const socket = await Socket.open((await riggedApi()).url, MODERN);
  act(socket);
  expect(await socket.closed).toMatch(new RegExp(`^${code} .`));
});

test('messages of every length of frame header arrive whole', async () => {
  const { rig, url } = await riggedApi();
  const { events } = await (await Socket.open(url)).subscribe('subscription { memPool { input } }');
  const other = await (await Socket.open(url)).subscribe('subscription { memPool { odd_: input } }');
  const sizes = [20, 32_725].flatMap((least) => Array.from({ length: 16 }, (_, more) => least + more));
  rig.hold(
    'local',
    sizes.flatMap((inputBytes, first) => manyTxs(1, { first, inputBytes })),
  );
  const inputs = sizes.map((size) => `0x${'ab'.repeat(size)}`);
  await expect.poll(() => [events.length, other.events.length]).toEqual([32, 32]);
  expect([events.map(({ input }) => input), other.events.map(({ odd_ }) => odd_)]).toEqual([inputs, inputs]);
});

test('a request that offers to upgrade to HTTP/2 is answered as it is', async () => {
  const { url } = await riggedApi();
  const headers = { 'content-type': 'application/json', connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c' };
  const sent = request(`${url}/v1/graphql`, { method: 'POST', headers }).end('{"query":"{ summary { pending } }"}');
  const [response] = await once(sent, 'response');
  expect(await json(response)).toEqual({ data: { summary: { pending: 0 } } });
});

test('stopping says goodbye to subscribers', async () => {
  const { api, url } = await riggedApi();
  const socket = await Socket.open(url);
  await socket.subscribe(ALL);
  await api.stop();
  expect(await socket.closed).toBe('1001 the node is stopping');
});

/** 60 MB of events, far more than the kernel buffers for a socket, with one of two subscribers not reading. */
async function floodWithOnePaused(options) {
  const { rig, api, url } = await riggedApi(options);
  const document = 'subscription { txEvents { cursor tx { hash input } } }';
  const [slow, brisk] = [await Socket.open(url), await Socket.open(url)];
  const [behind, level] = [await slow.subscribe(document), await brisk.subscribe('subscription { memPool { hash } }')];
  slow.ws.pause();
  const txs = manyTxs(6000, { inputBytes: 5000 });
  for (let at = 0; at < txs.length; at += 500) {
    rig.hold('local', txs.slice(at, at + 500));
    await expect.poll(() => level.events.length).toBe(at + 500);
  }
  expect(hashesOf(level.events)).toEqual(hashesOf(txs));
  const received = () => hashesOf(behind.events.map(({ tx }) => tx));
  return { api, url, slow, behind, received, sent: hashesOf(txs) };
}

test('a subscriber that stops reading holds up no other, is closed with a reason, and can resume', async () => {
  const { api, url, slow, behind, received, sent } = await floodWithOnePaused({ limits: { stallTime: 1000 } });
  await expect.poll(() => api.subscribers).toBe(1);
  slow.ws.resume();
  expect(await slow.closed).toBe('1013 LIMIT_EXCEEDED: slow subscriber: it stopped reading');
  // All that was buffered for it has now arrived. It is what the kernel holds, and not the flood.
  expect(received().length).toBeLessThan(sent.length / 4);

  const rest = await (await Socket.open(url)).subscribe(
    `subscription { txEvents(after: "${behind.events.at(-1).cursor}") { tx { hash } } }`,
  );
  await expect.poll(() => received().length + rest.events.length).toBe(sent.length);
  expect([...received(), ...hashesOf(rest.events.map(({ tx }) => tx))]).toEqual(sent);
});

test('a subscriber that pauses catches up from the log, with nothing skipped', async () => {
  const { slow, received, sent } = await floodWithOnePaused({ limits: { stallTime: 600_000 } });
  slow.ws.resume();
  await expect.poll(() => received().length).toBe(sent.length);
  expect(received()).toEqual(sent);
});

test('a subscriber that falls off the end of the log is closed, and is not served across the gap', async () => {
  const bounds = { events: 600, bytes: Infinity };
  const { slow, received, sent } = await floodWithOnePaused({ bounds, limits: { stallTime: 600_000 } });
  slow.ws.resume();
  expect(await slow.closed).toBe('1013 LIMIT_EXCEEDED: slow subscriber: it fell behind the event log');
  expect(received()).toEqual(sent.slice(0, received().length));
});

test('a client that asks and never reads is closed', async () => {
  const { rig, api, url } = await riggedApi({ limits: { socketAnswerBytes: 200_000 } });
  const [{ hash }] = manyTxs(1);
  rig.hold('local', manyTxs(1, { inputBytes: 90_000 }));
  const socket = await Socket.open(url);
  await socket.subscribe(ALL);
  socket.ws.pause();
  for (let asked = 0; asked < 200; asked++) socket.start(`{ tx(hash: "${hash}") { input } }`);
  await expect.poll(() => api.subscribers).toBe(0);
  socket.ws.resume();
  expect(await socket.closed).toMatch(/^1013 .*too many replies are unread/);
});
