import { expect, test, vi } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { directProtocolOf, FRAMES_TOPIC } from '../../src/mesh/gossip.js';
import { decodeMessage } from '../../src/mesh/wire.js';
import { signedTx } from '../support/txs.js';
import { startLink } from './link.js';
import { topic } from './rogue.js';
import { connectionsOf, heldBy, startCluster, startNode, unreachable, until, untilMeshed } from './support.js';

const [alice, bob] = ['alice', 'bob'].map((sender) => signedTx(sender));

const untilDirect = (nodes) => until(() => nodes.every(({ mesh }) => mesh.stats.direct && mesh.replicator.isInStep()));

test('in a complete cluster a batch goes unsigned, and no peer passes it on as its own', async () => {
  const nodes = await startCluster(3);
  const [a, b, c] = nodes;
  await untilDirect(nodes);
  // As if c had grafted itself, which a router allows until its next heartbeat.
  b.mesh.host.services.direct.mesh.get(FRAMES_TOPIC).add(c.id);
  const signed = vi.spyOn(a.mesh.gossip, 'publish');
  a.hold(alice);
  expect(signed).not.toHaveBeenCalled();
  await until(() => b.shows(alice) && c.shows(alice));
  b.hold(bob);
  await until(() => c.shows(bob));
  expect([heldBy(c.pool, a.id), heldBy(c.pool, b.id)]).toEqual([[alice.hash], [bob.hash]]);
});

test.each(['close', 'freeze'])(
  'what was lost on a link that is made to %s comes by a relay, with no pull',
  async (fault) => {
    const hub = await startNode();
    const port = await freePort();
    const a = await startNode({ port, bootstrap: [hub.address], announce: await unreachable() });
    const link = await startLink(port);
    const b = await startNode({ bootstrap: [hub.address, link.address], announce: await unreachable() });
    await untilMeshed([hub, a, b]);
    await until(() => hub.mesh.host.services.gossip.getMeshPeers(topic).length === 2);
    await untilDirect([hub, a, b]);
    const asked = vi.spyOn(b.mesh.requests, 'ask');

    link[fault]();
    a.hold(alice);
    await until(() => b.shows(alice));
    a.hold(bob);
    await until(() => b.shows(bob));
    expect(a.mesh.stats.direct).toBe(0);
    expect(asked.mock.calls.map(([, bytes]) => decodeMessage(bytes, Infinity).kind)).not.toContain('get-bodies');
  },
);

test('two direct clusters find each other when one link joins them', async () => {
  const startPair = async () => {
    const hub = await startNode();
    const pair = [hub, await startNode({ bootstrap: [hub.address], announce: await unreachable() })];
    await untilDirect(pair);
    return pair;
  };
  const [[left, a], [right, b]] = await Promise.all([startPair(), startPair()]);
  // Otherwise each would dial the other's hub, and be found that way.
  for (const { mesh } of [a, b]) await mesh.discovery.stop();
  await left.mesh.host.dial(right.mesh.host.getMultiaddrs());
  a.hold(alice);
  b.hold(bob);
  await until(() => b.pool.holds(a.id, alice.hash) && a.pool.holds(b.id, bob.hash));
  expect(a.peer(b)).toMatchObject({ connected: false });
});

test('direct gossip comes back after its stream is reset', async () => {
  const [b, a] = await startCluster(2);
  await untilDirect([a, b]);
  const isOurs = ({ protocol, direction }) => protocol === directProtocolOf(topic) && direction === 'outbound';
  connectionsOf(a)
    .flatMap(({ streams }) => streams)
    .find(isOurs)
    .abort(new Error());
  a.hold(alice);
  await until(() => !a.mesh.stats.direct);
  await until(() => b.shows(alice));
  await untilDirect([a, b]);
});
