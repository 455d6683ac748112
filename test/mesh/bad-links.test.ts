import { once } from 'node:events';
import { expect, test, vi } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { signedTx } from '../support/txs.js';
import { startLink } from './link.js';
import { connectionsOf, manyTxs, startNode, unreachable, until, untilMeshed } from './support.js';

/** Two nodes with no way to each other but the link. It does not wait for them to meet. */
async function startPair() {
  const port = await freePort();
  const far = await startNode({ port, announce: await unreachable() });
  const link = await startLink(port);
  const near = await startNode({ bootstrap: [link.address], announce: await unreachable() });
  return { near, far, link };
}

async function untilChecked({ mesh }, times) {
  const check = vi.spyOn(mesh.neighbours, 'check');
  await until(() => check.mock.calls.length >= times);
}

test('a slow connection is kept', async () => {
  const { near, far, link } = await startPair();
  await untilMeshed([near, far]);
  await until(() => [near, far].every(({ mesh }) => mesh.neighbours.areSettled()));
  const [connection] = connectionsOf(near);
  link.delay = 3000;
  await untilChecked(near, 36);
  const tx = signedTx('alice');
  far.hold(tx);
  await until(() => near.shows(tx));
  expect(connection.status).toBe('open');
});

test('a new connection is kept though the peer is slow to say what it speaks', async () => {
  const { near, far, link } = await startPair();
  await once(near.mesh.host, 'connection:open');
  link.freeze();
  await untilChecked(near, 12);
  expect(near.peer(far)).toBeUndefined();
  link.thaw();
  await untilMeshed([near, far]);
});

test('both ends cut a connection on which nothing arrives', async () => {
  const { near, far, link } = await startPair();
  await untilMeshed([near, far]);
  await until(() => [near, far].every(({ mesh }) => mesh.neighbours.areSettled()));
  link.freeze();
  await expect.poll(() => [near, far].flatMap(connectionsOf).length).toBe(0);
});

test('a node stops though its peer is frozen', async () => {
  const { near, far, link } = await startPair();
  await untilMeshed([near, far]);
  link.freeze();
  near.hold(...manyTxs(1000));
  await near.mesh.stop();
  expect(connectionsOf(near)).toEqual([]);
});

test('a peer may have several pings open, as one of version 0.1.0 does', async () => {
  const { near, far } = await startPair();
  await untilMeshed([near, far]);
  const [connection] = connectionsOf(near);
  for (let index = 0; index < 4; index++) await connection.newStream('/ipfs/ping/1.0.0');
  await expect(near.mesh.host.services.ping.ping(far.mesh.host.peerId)).resolves.toBeTypeOf('number');
});
