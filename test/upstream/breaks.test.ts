import { expect, test } from 'vitest';
import { rpcFor } from './fake-node.js';

/** An `Rpc` that has made one call, and the server's end of its connection. The server never closes one itself. */
async function connected() {
  let socket;
  const rpc = await rpcFor(({ id }, response) => {
    socket ??= response.socket;
    socket.server.keepAliveTimeout = 0;
    return { id, result: '0x1' };
  }, 1);
  await rpc.call('eth_chainId');
  return { rpc, socket };
}

test.each(['destroy', 'resetAndDestroy'])('an idle connection that the endpoint ends by %s is a break', async (end) => {
  const { rpc, socket } = await connected();
  expect(rpc.breaks).toBe(0);
  socket[end]();
  await expect.poll(() => rpc.breaks).toBeGreaterThan(0);
});

test.each([
  ['to reach another server', (rpc) => rpc.reconnect()],
  ['for being idle', () => {}],
])('a connection that we close %s is no break', async (_, letGo) => {
  const { rpc, socket } = await connected();
  letGo(rpc);
  await expect.poll(() => socket.destroyed).toBe(true);
  await rpc.call('eth_chainId');
  expect(rpc.breaks).toBe(0);
});
