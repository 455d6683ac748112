import { expect, test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { Readiness } from '../../src/mesh/readiness.js';
import { signedTx } from '../support/txs.js';
import { startRogue } from './rogue.js';
import { manyTxs, startCluster, startNode, until } from './support.js';

// What a rolling deploy needs at each end: a new node that is ready has heard its peers, and a stopped one was heard.

const hasHeard = ({ mesh }, peer) => mesh.replicator.heardOf(peer.mesh.replicator.boot)?.version >= peer.pool.version;

test('a new node is ready only once it has all that its peers hold', async () => {
  const first = await startNode();
  const txs = manyTxs(2000);
  first.hold(...txs);
  const second = await startNode({ bootstrap: [first.address] });
  expect(second.mesh.status()).toMatchObject({ isReady: false, problems: [expect.stringContaining('Catching up')] });
  await until(() => second.mesh.status().problems.length === 0);
  expect([second.mesh.status().isReady, hasHeard(second, first), txs.every(second.shows)]).toEqual([true, true, true]);
});

test('a node whose peers are all down is ready', async () => {
  const { mesh } = await startNode({ bootstrap: [`/ip4/127.0.0.1/tcp/${await freePort()}`] });
  await expect
    .poll(() => mesh.status())
    .toMatchObject({ isReady: true, problems: [expect.stringContaining('nothing listens there')] });
});

test('peers can hold a node back for 10 s after its own pool is loaded, and never once it has joined', () => {
  const node = { isHealthy: false, hasJoined: false, now: 0 };
  const readiness = new Readiness({
    isHealthy: () => node.isHealthy,
    hasJoined: () => node.hasJoined,
    now: () => node.now,
  });
  const after = (changes) => {
    Object.assign(node, changes);
    readiness.check();
    return [readiness.isReady, readiness.problems.length];
  };
  expect(after({})).toEqual([false, 0]);
  expect(after({ isHealthy: true, now: 60_000 })).toEqual([false, 1]);
  expect(after({ now: 69_999 })).toEqual([false, 1]);
  expect(after({ now: 70_000 })).toEqual([true, 1]);
  expect(after({ hasJoined: true })).toEqual([true, 0]);
  expect(after({ hasJoined: false })).toEqual([true, 0]);
});

test.each([
  ['are still being verified', manyTxs(100), 0],
  ['must be asked for', [signedTx('bob', { data: `0x${'01'.repeat(200_000)}` })], 60_000],
])('a node that stops has been heard out, though its last bodies %s', async (_, txs, farewellPatience) => {
  const [leaving, staying] = await startCluster(2, { farewellPatience });
  const last = txs.at(-1);
  const isGossiping = () => leaving.mesh.stats.accepted > 0 && staying.mesh.stats.accepted > 0;
  leaving.hold(signedTx('alice'));
  await until(() => isGossiping() && hasHeard(staying, leaving) && hasHeard(leaving, staying));
  leaving.hold(...txs);
  await leaving.mesh.stop();
  await until(() => staying.peer(leaving) === undefined);
  expect([hasHeard(staying, leaving), staying.pool.bodyOf(last.hash)?.hash]).toEqual([true, last.hash]);
});

test('a peer that does not answer cannot keep a node from stopping', async () => {
  const node = await startNode();
  const rogue = await startRogue(node);
  rogue.isFrozen = true;
  await node.mesh.stop();
  await until(() => !rogue.isConnected());
});
