import { expect, test } from 'vitest';
import { callerAt, gistOf, postRpc, RpcSocket, request } from '../support/rpc-client.js';
import { errorOf, Socket } from './clients.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const exceeded = (what, limit) => new RegExp(`^-32005: .*${what}.*${limit}`);
const listed = ({ pending }) => Object.values(pending).flatMap((byNonce) => Object.values(byNonce));

test('a large body is refused', async () => {
  const { url } = await riggedApi({ limits: { bodyBytes: 1000 } });
  const { status, json } = await postRpc(url, ' '.repeat(1001));
  expect([status, gistOf(json)]).toEqual([413, expect.stringMatching(exceeded('too large', 1000))]);
  const socket = await RpcSocket.open(url);
  socket.ws.send(' '.repeat(1001));
  expect(await socket.closed).toMatch(/^1009/);
});

test('a whole pool always fits a request, but not several, and large results fill a batch', async () => {
  const { rig, url } = await riggedApi({ limits: { extraRows: 100, batchResultBytes: 15_000 } });
  const txs = manyTxs(300, { inputBytes: 3000 });
  rig.hold('local', txs);
  const [whole, again] = (await postRpc(url, [request(1, 'txpool_content'), request(2, 'txpool_inspect')])).json;
  expect([hashesOf(listed(whole.result)), gistOf(again)]).toEqual([
    hashesOf(txs),
    expect.stringMatching(exceeded('too many rows', 400)),
  ]);
  const lookups = txs.slice(0, 3).map(({ hash }, id) => request(id, 'eth_getTransactionByHash', hash));
  expect((await postRpc(url, [...lookups, request(3, 'net_listening')])).json.map(gistOf)).toMatchObject([
    { hash: txs[0].hash },
    { hash: txs[1].hash },
    expect.stringMatching(/^-32003: response too large/),
    true,
  ]);
});

test('a long answer on a WebSocket is of one moment, and replies and notifications wait for its end', async () => {
  const { rig, url } = await riggedApi({ limits: { streamedRows: 1100 } });
  const txs = manyTxs(1000, { inputBytes: 15_000 });
  rig.hold('local', txs);
  const socket = await RpcSocket.open(url);
  const entries = await socket.subscribe('newPendingTransactions');
  socket.ws.pause();
  const content = socket.call('txpool_content');
  // GraphQL has the same bound on rows, so this shows that the answer is under way.
  await expect.poll(() => errorOf(url, '{ pendingWithMoreThan(x: 0) { nonce } }')).toMatch(/rows being sent/);
  const late = manyTxs(3, { first: 1000 });
  rig.hold('local', late);
  rig.mine(txs.slice(-10));
  const chainId = socket.call('eth_chainId');
  socket.ws.resume();
  expect(hashesOf(listed(await content))).toEqual(hashesOf(txs));
  expect(await chainId).toBe('0x7a69');
  await expect.poll(() => entries).toEqual(hashesOf(late));
  expect(await errorOf(url, '{ pendingWithMoreThan(x: 0) { nonce } }')).toBeUndefined();
});

test.each(['notifications', 'a long answer'])('a socket that stops reading %s is closed', async (what) => {
  const { api, rig, url } = await riggedApi({ limits: { stallTime: 200, streamedRows: 1000 } });
  const socket = await RpcSocket.open(url);
  await socket.subscribe(...(what === 'notifications' ? ['newPendingTransactions', true] : ['newHeads']));
  socket.ws.pause();
  rig.hold('local', manyTxs(1000, { inputBytes: 15_000 }));
  if (what !== 'notifications') socket.call('txpool_content');
  await expect.poll(() => api.subscribers).toBe(0);
  socket.ws.resume();
  expect(await socket.closed).toBe('1013 LIMIT_EXCEEDED: slow subscriber: it stopped reading');
  expect(listed(await callerAt(url)('txpool_inspect'))).toHaveLength(1000);
});

test('a subscriber that falls behind the log, or the headers, is closed and not left with a gap', async () => {
  const headerOf = (hash) => ({ hash });
  const { rig, url } = await riggedApi({ bounds: { events: 100, bytes: 2 ** 30 }, rpc: { headerOf } });
  const [ofTxs, ofHeads] = [await RpcSocket.open(url), await RpcSocket.open(url)];
  const [entries, heads] = [await ofTxs.subscribe('newPendingTransactions'), await ofHeads.subscribe('newHeads')];
  const txs = manyTxs(5000);
  rig.hold('local', txs);
  for (let blocks = 0; blocks < 1025; blocks++) rig.mine();
  for (const socket of [ofTxs, ofHeads]) expect(await socket.closed).toMatch(/^1013 .*fell behind/);
  expect([entries, heads]).toEqual([hashesOf(txs.slice(0, entries.length)), []]);
});

test("subscriptions and filters count against GraphQL's bounds, and ending one frees its place", async () => {
  const { api, url } = await riggedApi({ limits: { operationsPerSocket: 1, subscriptions: 3, filters: 1 } });
  const [one, two, call] = [await RpcSocket.open(url), await RpcSocket.open(url), callerAt(url)];
  const { id } = await one.subscribe('newHeads');
  expect(await one.call('eth_subscribe', 'newHeads')).toMatch(exceeded('on this connection', 1));
  const filter = await call('eth_newPendingTransactionFilter');
  expect(await call('eth_newPendingTransactionFilter')).toMatch(exceeded('filters on this node', 1));
  await (await Socket.open(url)).subscribe('subscription { memPool { hash } }');
  expect(await two.call('eth_subscribe', 'newPendingTransactions')).toMatch(exceeded('on this node', 3));

  expect(await two.call('eth_unsubscribe', id)).toBe('-32000: subscription not found');
  expect([await one.call('eth_unsubscribe', id), await call('eth_uninstallFilter', filter)]).toEqual([true, true]);
  await two.subscribe('newPendingTransactions');
  expect(api.subscribers).toBe(2);
  two.ws.terminate();
  await expect.poll(() => api.subscribers).toBe(1);
});

test('calls under way and their bytes are bounded for all clients together', async () => {
  const answers = [];
  const endpoint = { call: () => new Promise((resolve) => answers.push(resolve)) };
  const { url } = await riggedApi({ limits: { waitingCalls: 2, heldRpcBytes: 9000 }, rpc: { endpoint } });
  const call = callerAt(url);
  const large = 'x'.repeat(5000);
  const first = call('eth_getBalance', large);
  await expect.poll(() => answers).toHaveLength(1);
  expect(await call('eth_getBalance', large)).toMatch(exceeded('bytes of JSON-RPC', 9000));
  const second = call('eth_getBalance');
  await expect.poll(() => answers).toHaveLength(2);
  expect(await call('eth_getBalance')).toMatch(exceeded('calls under way', 2));
  for (const answer of answers) answer('0x1');
  expect([await first, await second]).toEqual(['0x1', '0x1']);
  expect(await call('txpool_contentFrom', large)).toMatch(/^-32602/);
});
