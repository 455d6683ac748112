import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../scripts/devnet/index.js';
import { startChain, watch } from './harness.js';

/** Joins each new connection to `route.port`, and keeps it there. */
async function startTcpBalancer(route) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(route.port, '127.0.0.1');
    sockets.push(near, far);
    for (const socket of [near, far])
      socket.on('error', () => {}).on('close', () => [near, far].map((s) => s.destroy()));
    near.pipe(far).pipe(near);
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return listen(server);
}

test.each(['http', 'ws'])('a connection by %s does not hold the node to a server that is syncing', async (scheme) => {
  const { anvil, proxy, hooks } = await startChain();
  const route = { port: Number(new URL(proxy.url).port) };
  const node = await watch(`${scheme}://127.0.0.1:${await startTcpBalancer(route)}`);
  hooks.eth_syncing = () => ({ result: { currentBlock: '0x0', highestBlock: '0x14' } });
  await node.untilHealthy(false);
  route.port = Number(new URL(anvil.url).port);
  await anvil.mine();
  await node.untilHead(1);
  expect(node.problems()).not.toMatch(/syncing/);
  await node.untilHealthy();
});
