import { Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { manyTxs, startCluster, until } from './support.js';

test('a batch costs one write to a socket and no answer, though far more than a window passes', async () => {
  const nodes = await startCluster(2);
  const [a, b] = nodes;
  await until(() => nodes.every(({ mesh }) => mesh.replicator.isInStep()));
  for (const { mesh } of nodes) await mesh.discovery.stop();
  const txs = manyTxs(300, { data: new Uint8Array(3000) });
  const write = vi.spyOn(Socket.prototype, 'write');
  onTestFinished(() => write.mockRestore());
  for (const tx of txs) {
    a.hold(tx);
    await expect.poll(() => b.shows(tx), { interval: 2 }).toBe(true);
  }
  expect(write.mock.calls.length).toBeGreaterThanOrEqual(txs.length);
  expect(write.mock.calls.length).toBeLessThan(2 * txs.length);
});
