import { RPC } from '@libp2p/gossipsub/message';
import { peerIdFromString } from '@libp2p/peer-id';
import { encode } from '@msgpack/msgpack';
import { getBytes } from 'ethers';
import { expect, test } from 'vitest';
import { envelopeFor, openReply, sealReply } from '../../src/mesh/envelope.js';
import { FRAMES_TOPIC } from '../../src/mesh/gossip.js';
import { loadIdentity } from '../../src/mesh/index.js';
import { KIB, MAX_MESSAGE_BYTES } from '../../src/mesh/limits.js';
import { encodeMessage } from '../../src/mesh/wire.js';
import { bytesOf } from '../../src/tx/index.js';
import { blockAfter, sign, signedTx } from '../support/txs.js';
import { heldBody, protocol, startRogue, topic } from './rogue.js';
import { heldBy, startCluster, startNode, tempDir, until } from './support.js';

const [alice, bob] = ['alice', 'bob'].map((sender) => signedTx(sender));

const cutOffs = (node) => node.lines.filter(({ msg }) => msg.startsWith('Cut off'));

/** Repeats an offence until the node cuts the rogue off, and returns the reason that it logged. */
async function offend(node, rogue, offence) {
  await until(async () => {
    await offence().catch(() => {});
    return cutOffs(node).length > 0;
  });
  await until(() => !rogue.isConnected());
  expect(cutOffs(node)).toEqual([expect.objectContaining({ peer: rogue.id })]);
  expect(node.peer(rogue)).toBeUndefined();
  return cutOffs(node)[0].msg;
}

test.each([
  ['is for another chain', getBytes(sign('alice', { chainId: 1n }).serialized), 'signed for chain 1'],
  ['is not signed', getBytes(sign('alice').unsignedSerialized), 'a field is missing'],
])('a transaction that %s never shows, is not passed on, and gets its author cut off', async (_, body, reason) => {
  const [node, other] = await startCluster(2);
  const rogue = await startRogue(node);
  const held = heldBody(body);
  expect(await offend(node, rogue, () => rogue.announce({ held: [held] }))).toContain(reason);
  for (const { pool } of [node, other]) expect(pool.bodyOf(held.hash)).toBeUndefined();
  expect(other.peer(node)).toBeDefined();
});

test("altering a signed transaction does not make it its sender's", async () => {
  const node = await startNode();
  const rogue = await startRogue(node);
  const altered = sign('alice');
  altered.value = 1000n;
  await rogue.announce({ held: [heldBody(getBytes(altered.serialized))] });
  await until(() => node.pool.bodyOf(altered.hash));
  expect(node.pool.bodyOf(altered.hash).from).not.toBe(alice.from);
});

test("a peer cannot bring back a mined transaction, or withdraw another's holding", async () => {
  const [node, honest] = await startCluster(2);
  node.pool.applyBlock(blockAfter(node.pool.view.head, [alice]), Date.now());
  honest.hold(bob);
  await until(() => node.shows(bob));
  const rogue = await startRogue(node);
  const marker = signedTx('carol');
  await rogue.announce({ held: [heldBody(bytesOf(alice)), heldBody(bytesOf(bob))] });
  await rogue.announce({ held: [heldBody(bytesOf(marker))], left: [{ hash: bob.hash, head: 0 }] });
  await until(() => node.shows(marker));

  expect(node.pool.view.get(alice.hash).status).toBe('confirmed');
  expect(node.pool.view.get(bob.hash).status).toBe('pending');
  expect(heldBy(node.pool, honest.id)).toEqual([bob.hash]);
  expect(node.pool.takeDropChecks(10, Date.now())).toEqual([]);
});

test("a peer cannot speak in another's name, and is cut off for trying", async () => {
  const [node, honest] = await startCluster(2);
  honest.hold(bob);
  await until(() => node.shows(bob));
  const rogue = await startRogue(node);
  const stream = rogue.host
    .getConnections()[0]
    .streams.find((s) => s.direction === 'outbound' && /meshsub/.test(s.protocol));
  const forged = RPC.encode({
    subscriptions: [],
    messages: [
      {
        topic,
        from: peerIdFromString(honest.id).toMultihash().bytes,
        seqno: new Uint8Array(8),
        data: encodeMessage({ kind: 'goodbye', boot: honest.mesh.replicator.announcer.boot }),
        signature: new Uint8Array(64),
      },
    ],
  });
  const frame = Uint8Array.of((forged.length & 0x7f) | 0x80, forged.length >> 7, ...forged);
  expect(await offend(node, rogue, async () => stream.send(frame))).toContain('false signatures');
  expect(heldBy(node.pool, honest.id)).toEqual([bob.hash]);
  expect(node.lines.filter(({ peer, msg }) => peer === honest.id && msg.includes('left'))).toEqual([]);
});

test.each([
  ['malformed gossip', (rogue) => rogue.publish(Uint8Array.of(0xc1)), 'not readable MessagePack'],
  ['oversized gossip', (rogue) => rogue.publish(new Uint8Array(MAX_MESSAGE_BYTES + 1)), 'bytes, over 262144'],
  ['malformed direct gossip', (rogue) => rogue.publishDirect(FRAMES_TOPIC, new Uint8Array(7)), 'not a map'],
  ['malformed receipts', (rogue, node) => rogue.publishDirect(node.id, new Uint8Array(7)), 'has no circle'],
  ['malformed requests', (rogue) => rogue.send(encode({ v: 1, to: 7 })), 'to is not text'],
  ['oversized requests', (rogue) => rogue.send(new Uint8Array(300 * KIB)), 'bytes at once'],
])('a peer that keeps sending %s is cut off, loses its holdings and cannot come back', async (_, offence, reason) => {
  const node = await startNode();
  const rogue = await startRogue(node);
  await rogue.announce({ held: [heldBody(bytesOf(alice))] });
  await until(() => node.shows(alice));
  expect(await offend(node, rogue, () => offence(rogue, node))).toContain(reason);
  await expect.poll(() => heldBy(node.pool, rogue.id)).toEqual([]);

  await expect(rogue.dial().then(() => rogue.ask({ kind: 'get-heartbeat' }))).rejects.toThrow();
  expect(node.mesh.host.getConnections()).toEqual([]);
});

test('requests that a closing connection cuts short are no offence', async () => {
  const node = await startNode();
  const rogue = await startRogue(node);
  const received = node.mesh.stats.bytesReceived;
  for (let index = 0; index < 6; index++) {
    (await rogue.host.getConnections()[0].newStream(protocol)).send(Uint8Array.of(0x85));
  }
  await until(() => node.mesh.stats.bytesReceived >= received + 6);
  // The socket alone, as when a process dies: closing the connection would first end each stream.
  rogue.host.getConnections()[0].maConn.close();
  await until(() => !node.peer(rogue)?.connected);
  expect(cutOffs(node)).toEqual([]);
});

test('what a later release may send costs it nothing, and the rest of its batch is taken', async () => {
  const node = await startNode();
  const rogue = await startRogue(node);
  for (let round = 0; round < 6; round++) {
    await rogue.publish(encode({ v: 2, kind: 'batch', held: 'changed' }));
    await rogue.publish(encode({ v: 1, kind: 'sketch' }));
    await rogue.announce({ held: [heldBody(Uint8Array.of(0x05, round))] });
    await rogue.ask({ kind: 'get-sketch' });
    await expect(rogue.send(encode({ v: 2, to: 7 }))).rejects.toThrow();
  }
  await rogue.announce({ held: [heldBody(Uint8Array.of(0x7e, 0xc0)), heldBody(bytesOf(alice))] });
  await until(() => node.shows(alice));
  expect(node.mesh.stats).toMatchObject({ rejected: 0, recoveries: 1 });
  expect(cutOffs(node)).toEqual([]);
});

test("a peer's name is cut short, and cannot steer a terminal", async () => {
  const node = await startNode();
  const rogue = await startRogue(node, { name: `\u001b[2J\n\u202e<b>${'x'.repeat(1000)}` });
  expect(node.peer(rogue).name).toBe(`\ufffd[2J\ufffd\ufffd<b>${'x'.repeat(55)}`);
});

test('a relay can neither alter an answer, nor make one up, nor reuse an earlier one', async () => {
  const [author, relay] = await Promise.all([loadIdentity(tempDir()), loadIdentity(tempDir())]);
  const [request, answer] = [Uint8Array.of(1), Uint8Array.of(2, 3, 4)];
  const envelope = envelopeFor(author.peerId, request, 1);
  const open = async (reply) => openReply(envelope, await reply, peerIdFromString(author.peerId));
  const genuine = await sealReply(envelope, answer, author.privateKey);
  expect(await open(genuine)).toEqual(answer);

  for (const reply of [
    genuine.with(Buffer.from(genuine).indexOf(answer), 9),
    sealReply(envelope, answer, relay.privateKey),
    sealReply(envelopeFor(author.peerId, request, 1), answer, author.privateKey),
    sealReply({ ...envelope, request: Uint8Array.of(9) }, answer, author.privateKey),
  ]) {
    await expect(open(reply)).rejects.toThrow('not signed by the peer that was asked');
  }
});
