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

test('the wait for peers begins once our own pool is loaded, and a node that is ready stays so', () => {
  const node = { isHealthy: false, hasJoined: false, progress: 0, now: 0 };
  const readiness = new Readiness({
    isHealthy: () => node.isHealthy,
    hasJoined: () => node.hasJoined,
    progress: () => node.progress,
    now: () => node.now,
  });
  const after = (changes) => {
    Object.assign(node, changes);
    readiness.check();
    return [readiness.isReady, readiness.problems.length];
  };
  expect(after({})).toEqual([false, 0]);
  expect(after({ isHealthy: true, now: 600_000 })).toEqual([false, 1]);
  // An outage of our own Ethereum node is no stall of the peers.
  expect(after({ isHealthy: false, now: 601_000 })).toEqual([false, 0]);
  expect(after({ isHealthy: true, now: 650_000 })).toEqual([false, 1]);
  expect(after({ progress: 1, now: 660_000 })).toEqual([false, 1]);
  expect(after({ now: 674_999 })).toEqual([false, 1]);
  expect(after({ now: 675_000 })).toEqual([true, 1]);
  expect(after({ progress: 2 })).toEqual([true, 1]);
  expect(after({ hasJoined: true })).toEqual([true, 0]);
  expect(after({ hasJoined: false })).toEqual([true, 0]);
});

/**
 * Starts a node beside `peer`, each of whose answers in the catch-up takes 10 s by the clock of that node's wait.
 * `rewrite` may change an answer. `unreadyAt` has the times of the requests that the node made while it was not ready.
 */
async function joinSlowPeer(peer, rewrite = (answer) => answer) {
  const node = await startNode({ bootstrap: [peer.address] });
  const unreadyAt = [];
  const began = Math.ceil(performance.now());
  let waited = 0;
  node.mesh.readiness.options.now = () => began + waited;
  const { responder } = peer.mesh.replicator;
  const answer = responder.answer.bind(responder);
  responder.answer = (asker, request) => {
    if (request?.kind !== 'get-page' && request?.kind !== 'get-bodies') return answer(asker, request);
    if (!node.mesh.isReady) unreadyAt.push(waited);
    waited += 10_000;
    return rewrite(answer(asker, request));
  };
  await until(() => node.mesh.isReady);
  return { node, unreadyAt };
}

const endlessPages = (peer) => () => ({ kind: 'page', boot: peer.mesh.replicator.boot, held: [], next: 1 });

test('a pull that takes over a minute keeps a node unready to its end', async () => {
  const peer = await startNode();
  const txs = manyTxs(6000);
  peer.hold(...txs);
  const { node, unreadyAt } = await joinSlowPeer(peer);
  expect(txs.filter((tx) => !node.shows(tx))).toHaveLength(0);
  expect(unreadyAt.at(-1)).toBeGreaterThan(60_000);
});

test('a peer that sends heartbeats and no page holds a node back for 15 s', async () => {
  const { node, unreadyAt } = await joinSlowPeer(await startNode(), () => ({ kind: 'refused' }));
  expect(unreadyAt).toEqual([0, 10_000]);
  expect(node.mesh.status().problems).toEqual([expect.stringContaining('Catching up')]);
});

test('a peer whose pages never end holds a node back for 5 minutes', async () => {
  const peer = await startNode();
  const { unreadyAt } = await joinSlowPeer(peer, endlessPages(peer));
  expect(unreadyAt.at(-1)).toBe(290_000);
});

test('a peer whose pages never end does not make a ready node unready', async () => {
  const node = await startNode();
  await until(() => node.mesh.isReady);
  const liar = await startNode({ bootstrap: [node.address] });
  const { responder } = liar.mesh.replicator;
  const answer = responder.answer.bind(responder);
  responder.answer = (asker, request) => (request?.kind === 'get-page' ? endlessPages(liar)() : answer(asker, request));
  await until(() => node.mesh.replicator.catchUpAnswers > 10);
  expect(node.mesh.replicator.hasNewPeers()).toBe(true);
  expect(node.mesh.status()).toMatchObject({ isReady: true, problems: [] });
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
