import { once } from 'node:events';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { fundedWallet, GWEI, RpcProxy, rpcAt, startAnvil } from '../../scripts/devnet/index.js';

let anvil;
beforeAll(async () => {
  anvil = await startAnvil();
});
afterAll(() => anvil.stop());

async function setUp(sees?) {
  await anvil.mine();
  const proxy = await RpcProxy.start(anvil, { sees });
  onTestFinished(() => proxy.stop());
  return { proxy, rpc: rpcAt(proxy.url), wallet: await fundedWallet(anvil) };
}

const hashesOf = (bySender) =>
  Object.values(bySender).flatMap((byNonce) => Object.values(byNonce).map((tx) => tx.hash));

test('a hidden transaction is absent until mined, and those behind it are queued', async () => {
  const { rpc, wallet } = await setUp(({ nonce }) => nonce !== 1);
  const filter = await rpc('eth_newPendingTransactionFilter');
  const [first, hidden, third] = [await wallet.send(), await wallet.send(), await wallet.send()];

  const { pending, queued } = await rpc('txpool_content');
  expect([hashesOf(pending), hashesOf(queued)]).toEqual([[first.hash], [third.hash]]);
  expect(await rpc('txpool_status')).toEqual({ pending: '0x1', queued: '0x1' });
  expect(await rpc('eth_getFilterChanges', filter)).toEqual([first.hash, third.hash]);
  expect(await rpc('eth_getTransactionByHash', hidden.hash)).toBeNull();

  await anvil.mine();
  expect(await rpc('eth_getTransactionByHash', hidden.hash)).toMatchObject({ hash: hidden.hash });
});

test.each([[[]], [[true]]])('the pending feed leaves out hidden transactions (arguments %j)', async (flags) => {
  const { proxy, wallet } = await setUp(({ nonce }) => nonce !== 0);
  const socket = new WebSocket(proxy.wsUrl);
  await once(socket, 'open');
  socket.send(JSON.stringify({ id: 1, method: 'eth_subscribe', params: ['newPendingTransactions', ...flags] }));
  await once(socket, 'message');

  const announced = once(socket, 'message');
  await wallet.send();
  const { hash } = await wallet.send();
  const { result } = JSON.parse(String(await announced.then(([data]) => data))).params;
  expect(result.hash ?? result).toBe(hash);
});

test('a kept transaction outlasts its replacement until the nonce is used', async () => {
  const { proxy, rpc, wallet } = await setUp();
  const kept = await wallet.send();
  await proxy.pool.keep(kept.hash);
  await wallet.send({ nonce: 0, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI });
  expect(hashesOf((await rpc('txpool_content')).pending)).toEqual([kept.hash]);

  await anvil.mine();
  expect(await rpc('eth_getTransactionByHash', kept.hash)).toBeNull();
});

test('hooks fail one call of a batch, or a whole request, and a cut breaks connections', async () => {
  const { proxy, rpc } = await setUp();
  const error = { code: -32601, message: 'no' };
  proxy.onCall = (call, forward) => (call.method === 'net_version' ? { error } : forward());
  const body = JSON.stringify(['eth_chainId', 'net_version'].map((method, id) => ({ id, method })));
  expect(await (await fetch(proxy.url, { method: 'POST', body })).json()).toMatchObject([
    { id: 0, result: '0x7a69' },
    { id: 1, error },
  ]);

  proxy.cut();
  await expect(rpc('eth_chainId')).rejects.toThrow('fetch failed');
  proxy.restore();
  proxy.onHttp = ({ response }) => response.writeHead(429).end();
  expect((await fetch(proxy.url, { method: 'POST', body })).status).toBe(429);
});
