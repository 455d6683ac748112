import { multiaddr } from '@multiformats/multiaddr';
import { onTestFinished } from 'vitest';
import { clusterNamesOf } from '../../src/mesh/cluster-names.js';
import { decodeEnvelope, encodeEnvelope, envelopeFor, sealReply } from '../../src/mesh/envelope.js';
import { createHost, stopHost } from '../../src/mesh/host.js';
import { loadIdentity } from '../../src/mesh/index.js';
import { decodeMessage, encodeMessage } from '../../src/mesh/wire.js';
import { hashOf } from '../../src/tx/index.js';
import { CLUSTER, tempDir, until } from './support.js';

export const { topic, protocol } = clusterNamesOf(CLUSTER.chainId, CLUSTER.rendezvous, CLUSTER.stream);

export const heldBody = (body) => ({ hash: hashOf(body), body, listed: 'pending', firstSeenAt: Date.now() });

export async function readAll(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk.subarray());
  return Buffer.concat(chunks);
}

/** A real libp2p node that has joined `node` as a peer that holds nothing, and then does as the test says. */
export async function startRogue(node, { name = 'rogue' } = {}) {
  const identity = await loadIdentity(tempDir());
  const options = { identity, host: '127.0.0.1', port: 0, announce: [], discovery: 'client', secret: null };
  const host = await createHost(options, topic, () => false);
  const { gossip, direct } = host.services;
  let beat = 0;
  const rogue = {
    id: identity.peerId,
    identity,
    host,
    seq: 0,
    isFrozen: false,
    pagesServed: 0,
    publish: (bytes) => gossip.publish(topic, bytes),
    publishDirect: (to, bytes) => direct.publish(to, bytes),
    announce: ({ held = [], left = [] }) =>
      rogue.publish(encodeMessage({ kind: 'batch', boot: 1, seq: ++rogue.seq, held, left })),
    dial: (options) => host.dial(multiaddr(node.address), options),
    isConnected: () => host.getPeers().some((peer) => `${peer}` === node.id),
    isGossiping: () => gossip.getSubscribers(topic).some((peer) => `${peer}` === node.id),
    async send(bytes) {
      const stream = await host.getConnections()[0].newStream(protocol);
      stream.send(bytes);
      await stream.close();
      return readAll(stream);
    },
    ask: (request) => rogue.send(encodeEnvelope(envelopeFor(node.id, encodeMessage(request), 0))),
  };

  await host.handle(protocol, async (stream) => {
    const envelope = decodeEnvelope(await readAll(stream));
    if (rogue.isFrozen) return;
    const { kind } = decodeMessage(envelope.request, Number.POSITIVE_INFINITY);
    const answer =
      kind === 'get-page'
        ? { kind: 'page', boot: 1, held: [], next: null }
        : { kind: 'heartbeat', boot: 1, seq: rogue.seq, beat: ++beat, name, healthy: true, head: 1 };
    stream.send(await sealReply(envelope, encodeMessage(answer), identity.privateKey));
    await stream.close();
    if (kind === 'get-page') rogue.pagesServed++;
  });
  await host.start();
  onTestFinished(() => stopHost(host));
  gossip.subscribe(topic);
  direct.subscribe(identity.peerId);
  await rogue.dial();
  await until(() => rogue.isGossiping() && direct.getSubscribers(node.id).length > 0 && rogue.pagesServed > 0);
  return rogue;
}
