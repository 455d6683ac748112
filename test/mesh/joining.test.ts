import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { MeshError } from '../../src/mesh/index.js';
import { hasNativeRecovery } from '../../src/tx/crypto.js';
import { signedTx } from '../support/txs.js';
import { startCluster, startNode, tempDir, until, untilMeshed } from './support.js';

vi.mock('../../src/tx/crypto.js', { spy: true });

const warningsOf = (node) => node.lines.filter(({ level }) => level >= 40).map(({ msg }) => msg);
const problemsOf = (node) => node.mesh.status().problems.join();

test('nodes that know one address find each other, and all serve the union', async () => {
  const nodes = await startCluster(3);
  const txs = nodes.map((_, index) => signedTx(`sender ${index}`));
  for (const [index, node] of nodes.entries()) node.hold(txs[index]);
  await until(() => nodes.every((node) => txs.every(node.shows)));

  const [a, b, c] = nodes;
  expect(b.peer(c)).toEqual({ id: c.id, name: 'a node', healthy: true, head: 1, connected: true });
  expect(b.pool.view.get(txs[2].hash).sightings.map(({ source }) => source)).toEqual([c.id]);
  expect(b.mesh.stats).toMatchObject({ recoveries: 2, rejected: 0 });
  expect(a.lines[0].multiaddrs).toEqual([`/ip4/127.0.0.1/tcp/${a.port}/p2p/${a.id}`]);
  expect(nodes.flatMap(warningsOf)).toEqual([]);
});

test('a node whose bootstrap is down says so once, keeps trying, and joins by a host name with no peer id', async () => {
  const port = await freePort();
  const early = await startNode({ bootstrap: [`/dns4/localhost/tcp/${port}`] });
  await expect.poll(() => problemsOf(early)).toContain('nothing listens there');
  await until(() => warningsOf(early).length > 0);
  const late = await startNode({ port });
  await untilMeshed([early, late]);
  expect(problemsOf(early)).toBe('');
  expect(warningsOf(early)).toHaveLength(1);
});

test('nodes that share one bootstrap list each skip their own address', async () => {
  const ports = [await freePort(), await freePort()];
  const bootstrap = ports.map((port) => `/dns4/localhost/tcp/${port}`);
  const first = await startNode({ port: ports[0], bootstrap, discovery: 'server' });
  await until(() => warningsOf(first).length > 0);
  expect(first.mesh.status().problems).toEqual([expect.stringContaining(bootstrap[1])]);
  await untilMeshed([first, await startNode({ port: ports[1], bootstrap, discovery: 'server' })]);
});

test('a node that is given its own key as a bootstrap node is told why that cannot work', async () => {
  const first = await startNode();
  const twin = await startNode({ dataDir: first.dataDir, bootstrap: [first.address] });
  await expect.poll(() => warningsOf(twin).join()).toContain('its own DataDir');
});

test('an announced address is the one given out, and peers reach the node by it', async () => {
  const port = await freePort();
  const hub = await startNode();
  const named = await startNode({ port, announce: [`/dns4/localhost/tcp/${port}`], bootstrap: [hub.address] });
  expect(named.mesh.status().multiaddrs).toEqual([`/dns4/localhost/tcp/${port}/p2p/${named.id}`]);
  // Nobody can dial this one, so it is the one that must use the announced address.
  const hidden = await startNode({ announce: [`/ip4/127.0.0.1/tcp/${await freePort()}`], bootstrap: [hub.address] });
  await untilMeshed([hub, named, hidden]);
});

test('the mesh outlives its bootstrap node, and a restarted node rejoins from its remembered peers', async () => {
  const [a, b, c] = await startCluster(3);
  await a.mesh.stop();
  await c.mesh.stop();
  const again = await startNode({ dataDir: c.dataDir, bootstrap: [a.address] });
  expect(again.id).toBe(c.id);
  const tx = signedTx('alice');
  again.hold(tx);
  await until(() => b.shows(tx));
  expect(problemsOf(again)).toBe('');
});

test('members that come and go do not make a node ask the DHT each time', async () => {
  const [, { mesh }] = await startCluster(2);
  const rounds = vi.spyOn(mesh.discovery, 'round');
  const searches = vi.spyOn(mesh.host.contentRouting, 'findProviders');
  const churn = setInterval(() => mesh.discovery.hurry('another member'), 50);
  onTestFinished(() => clearInterval(churn));
  await until(() => rounds.mock.calls.length >= 14);
  expect(searches.mock.calls.length).toBeLessThanOrEqual(6);
});

test('a bootstrap node that has restarted is given the records again, without waiting for the next search', async () => {
  const [hub, node] = await startCluster(3);
  // As if the search were long off. Its other peer keeps it from being alone.
  await until(() => node.mesh.discovery.searches >= 2);
  node.mesh.discovery.sinceSearch = -Infinity;
  await hub.mesh.stop();
  const provide = vi.spyOn(node.mesh.host.contentRouting, 'provide');
  await startNode({ port: hub.port, dataDir: hub.dataDir });
  await until(() => provide.mock.calls.length > 0);
});

test('nodes find each other though their first ping of the bootstrap node failed', async () => {
  const hub = await startNode();
  const nodes = [];
  for (let index = 0; index < 2; index++) {
    nodes.push(await startNode({ bootstrap: [hub.address] }));
    vi.spyOn(nodes[index].mesh.host.services.ping, 'ping').mockRejectedValueOnce(new Error('too slow'));
  }
  await untilMeshed([hub, ...nodes]);
});

test('a damaged peers file is a warning', async () => {
  const dataDir = tempDir();
  writeFileSync(join(dataDir, 'peers.json'), '{"version":1,"multiaddrs":["/ip4/12');
  const hub = await startNode();
  const node = await startNode({ dataDir, bootstrap: [hub.address] });
  await untilMeshed([hub, node]);
  expect(warningsOf(node)).toEqual([expect.stringMatching(/peers\.json: it is not JSON/)]);
});

test('start-up says so if senders would be recovered in JavaScript', async () => {
  hasNativeRecovery.mockReturnValueOnce(false);
  expect(warningsOf(await startNode())).toEqual([expect.stringContaining('secp256k1 package has no binary')]);
});

test('a secret admits its holders and nobody else', async () => {
  const [a, b] = await startCluster(2, { secret: 'open sesame' });
  const tx = signedTx('alice');
  a.hold(tx);
  await until(() => b.shows(tx));

  const outsiders = await Promise.all(
    ['open barley', null].map((secret) => startNode({ secret, bootstrap: [a.address] })),
  );
  for (const outsider of outsiders) {
    await expect.poll(() => problemsOf(outsider)).toContain('NetworkingSecret');
    expect(outsider.mesh.status().peers).toEqual([]);
    expect(a.peer(outsider)).toBeUndefined();
    expect(JSON.stringify(outsider.lines)).not.toContain('barley');
  }
});

test.each([{ chainId: 1n }, { rendezvous: 'others' }, { stream: 'another' }])(
  'a node with %o is in another cluster, and is told so',
  async (difference) => {
    const hub = await startNode();
    const stranger = await startNode({ ...difference, bootstrap: [hub.address] });
    await expect.poll(() => problemsOf(stranger)).toContain('is in another cluster');
    expect([...hub.mesh.status().peers, ...stranger.mesh.status().peers]).toEqual([]);
  },
);

test('a port in use, or a bad address, stops start-up with one line that names the cause', async () => {
  const { port } = await startNode();
  const inUse = await startNode({ port }).catch((error) => error);
  expect(inUse).toBeInstanceOf(MeshError);
  expect(inUse.message).toBe(
    `The mesh cannot listen on 127.0.0.1 port ${port}: the port is in use. Set another NetworkingPort.`,
  );
  await expect(startNode({ bootstrap: ['localhost:7001'] })).rejects.toThrow(
    'NetworkingBootstrap has "localhost:7001"',
  );
});
