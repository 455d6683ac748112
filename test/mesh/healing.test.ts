import { once } from 'node:events';
import { expect, test, vi } from 'vitest';
import { MIB } from '../../src/mesh/limits.js';
import { LOCAL } from '../../src/pool/index.js';
import { bytesOf } from '../../src/tx/index.js';
import { signedTx } from '../support/txs.js';
import { heldBody, startRogue } from './rogue.js';
import { connectionsOf, heldBy, manyTxs, startCluster, startNode, unreachable, until, untilMeshed } from './support.js';

const [alice, bob, carol] = ['alice', 'bob', 'carol'].map((sender) => signedTx(sender));

const gossipStreamsOf = (node) =>
  connectionsOf(node).flatMap(({ streams }) => streams.filter(({ protocol }) => protocol?.startsWith('/meshsub/')));

const outboundGossipOf = (node) => gossipStreamsOf(node).find(({ direction }) => direction === 'outbound');

const flowsTo = ({ mesh }, { mesh: { host } }) =>
  mesh.gossip.flowsWith(host.peerId, mesh.host.getConnections(host.peerId));
const flowsBetween = (one, other) => flowsTo(one, other) && flowsTo(other, one);

test('a newcomer gets exactly what its peers hold while that changes, and recovers each sender once', async () => {
  const txs = manyTxs(6000);
  const [a, b] = await startCluster(2);
  a.hold(...txs.slice(0, 5000));
  b.hold(...txs.slice(0, 5000));
  const newcomer = await startNode({ bootstrap: [a.address] });
  await until(() => newcomer.pool.view.size('pending') > 0);
  for (let index = 0; index < 1000; index += 50) {
    a.hold(...txs.slice(5000 + index, 5050 + index));
    a.withdraw(txs[index]);
    await new Promise(setImmediate);
  }

  await expect.poll(() => newcomer.pool.view.size('pending')).toBe(6000);
  for (const peer of [a, b]) {
    const truth = heldBy(peer.pool, LOCAL).sort().join();
    await until(() => heldBy(newcomer.pool, peer.id).sort().join() === truth);
  }
  expect(newcomer.pool.bodyOf(txs[4321].hash)).toEqual(txs[4321]);
  expect(newcomer.mesh.stats.recoveries).toBe(6000);
});

test('transactions too large for a batch or for one answer arrive all the same', async () => {
  const [a, b] = await startCluster(2);
  const txs = manyTxs(4, { data: new Uint8Array(300_000) });
  a.hold(...txs);
  await until(() => txs.every(b.shows));
});

test('a lost batch is repaired, even the last one', async () => {
  const [a, b] = await startCluster(2);
  a.hold(alice);
  await until(() => b.shows(alice));
  const publish = vi.spyOn(a.mesh.broadcast, 'publish').mockReturnValue();
  a.hold(bob);
  a.withdraw(alice);
  expect(publish).toHaveBeenCalledTimes(2);
  publish.mockRestore();
  await expect.poll(() => heldBy(b.pool, a.id)).toEqual([bob.hash]);
  await until(() => b.shows(bob));
});

test.each([
  ['its outbound stream is reset', (a) => outboundGossipOf(a).abort(new Error())],
  ['a frame claims 8 MiB', (a) => outboundGossipOf(a).send(Uint8Array.of(0x80, 0x80, 0x80, 0x04))],
  [
    'its buffer fills',
    (a) => {
      // More than the buffer and the widest yamux window together.
      const frames = Buffer.alloc(32 * MIB);
      // The first frame's length, 2 MiB, so that the reader finds nothing wrong with what it does get.
      frames.set([0x80, 0x80, 0x80, 0x01]);
      outboundGossipOf(a).send(frames);
    },
  ],
  [
    'the first of two connections closes',
    async (a) => {
      const [first] = connectionsOf(a);
      const identified = once(a.mesh.host, 'peer:identify');
      await a.mesh.host.dial(first.remotePeer, { force: true });
      await identified;
      await first.close();
    },
  ],
])('gossip comes back after %s', async (_, kill) => {
  const [b, a] = await startCluster(2);
  await until(() => flowsBetween(a, b));
  // A connection is given ten seconds until a check has seen it work.
  for (const { mesh } of [a, b]) mesh.neighbours.check();
  const before = gossipStreamsOf(a);
  await kill(a);
  await until(() => flowsBetween(a, b) && gossipStreamsOf(a).some((stream) => !before.includes(stream)));
  const accepted = [a, b].map(({ mesh }) => mesh.stats.accepted);
  a.hold(alice);
  await until(() => b.shows(alice) && [a, b].every(({ mesh }, index) => mesh.stats.accepted > accepted[index]));
});

test('a peer that says goodbye loses its holdings at once, and only those', async () => {
  const [a, b, c] = await startCluster(3, { peerTimeout: 3_600_000, farewellPatience: 60_000 });
  b.hold(alice, bob);
  c.hold(bob, carol);
  await until(() => heldBy(a.pool, b.id).length === 2 && heldBy(a.pool, c.id).length === 2);
  await until(() => [alice, bob, carol].every(a.shows) && flowsBetween(a, b));
  await b.mesh.stop();
  await expect.poll(() => heldBy(a.pool, b.id)).toEqual([]);
  expect(a.peer(b)).toBeUndefined();
  expect(heldBy(a.pool, c.id)).toHaveLength(2);

  const checks = a.pool.takeDropChecks(10, Date.now());
  expect(checks).toEqual([alice.hash]);
  a.pool.answerDropChecks([{ hash: alice.hash, found: 'nowhere' }], Date.now());
  expect(a.pool.view.get(alice.hash).dropReason).toBe('SOURCE_LOST');
});

test('a stopping node stays connected until its peer has answered a request that followed the goodbye', async () => {
  const [a, b] = await startCluster(2, { farewellPatience: 60_000 });
  const goodbye = vi.spyOn(b.mesh.replicator.announcer, 'sayGoodbye');
  const answer = vi.spyOn(a.mesh.replicator, 'answer');
  await b.mesh.stop();
  expect(answer.mock.invocationCallOrder.at(-1)).toBeGreaterThan(goodbye.mock.invocationCallOrder[0]);
});

test('a peer that falls silent on an open connection loses its holdings', async () => {
  const node = await startNode({ peerTimeout: 3000 });
  const rogue = await startRogue(node);
  await until(async () => {
    await rogue.announce({ held: [heldBody(bytesOf(alice))] });
    return node.shows(alice);
  });
  rogue.isFrozen = true;
  await expect.poll(() => heldBy(node.pool, rogue.id)).toEqual([]);
  expect(node.mesh.status().peers).toEqual([]);
});

test('nodes that cannot dial each other catch up and stay current through a relay', async () => {
  const hub = await startNode();
  const b = await startNode({ bootstrap: [hub.address], announce: await unreachable() });
  const txs = manyTxs(3000);
  b.hold(...txs);
  const c = await startNode({ bootstrap: [hub.address], announce: await unreachable() });
  await expect.poll(() => c.pool.view.size('pending')).toBe(3000);
  b.withdraw(txs[0]);
  c.hold(alice);
  await until(() => b.shows(alice) && !c.pool.holds(b.id, txs[0].hash));
  expect(c.peer(b)).toMatchObject({ connected: false });
  expect(heldBy(c.pool, hub.id)).toEqual([]);
});

test('peers that the DHT does not list as providers are dialled once they are heard', async () => {
  const hub = await startNode();
  const nodes = [];
  for (let index = 0; index < 2; index++) {
    nodes.push(await startNode({ bootstrap: [hub.address] }));
    vi.spyOn(nodes[index].mesh.host.contentRouting, 'findProviders').mockImplementation(async function* () {});
  }
  await untilMeshed([hub, ...nodes]);
});
