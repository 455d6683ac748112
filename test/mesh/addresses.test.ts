import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { multiaddr } from '@multiformats/multiaddr';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort, listen } from '../../scripts/devnet/index.js';
import { byLikelihood } from '../../src/mesh/addresses.js';
import { clusterNamesOf } from '../../src/mesh/cluster-names.js';
import { createHost, stopHost } from '../../src/mesh/host.js';
import { loadIdentity } from '../../src/mesh/index.js';
import { KnownPeers } from '../../src/mesh/known-peers.js';
import { Reachability } from '../../src/mesh/reachability.js';
import { CLUSTER, recordedLog, startNode, tempDir, until, untilMeshed } from './support.js';

const at = (ip, port = 7001) => `/ip${ip.includes(':') ? 6 : 4}/${ip}/tcp/${port}`;
const savedBy = ({ dataDir }) => JSON.parse(readFileSync(join(dataDir, 'peers.json'), 'utf8')).multiaddrs;
const closedPorts = (count) => Promise.all(Array.from({ length: count }, () => freePort()));

test('a public address that a node listens on is in its status, in identify and in the DHT', async () => {
  const { key, topic } = clusterNamesOf(CLUSTER.chainId, CLUSTER.rendezvous, CLUSTER.stream);
  const identity = await loadIdentity(tempDir());
  const options = { identity, host: '127.0.0.1', port: 0, announce: [], discovery: 'server', secret: null };
  const observer = await createHost(options, topic, () => false);
  // It cannot dial, so nothing is sent to what it learns.
  vi.spyOn(observer.components.transportManager, 'dial').mockRejectedValue(new Error('it only listens'));
  await observer.start();
  onTestFinished(() => stopHost(observer));

  const node = await startNode();
  const { host } = node.mesh;
  const addresses = [at('44.0.0.7'), at('2a00::7')];
  vi.spyOn(host.components.transportManager, 'getAddrs').mockImplementation(() =>
    addresses.map((one) => multiaddr(one)),
  );
  expect(node.mesh.status().multiaddrs).toEqual(addresses.map((address) => `${address}/p2p/${node.id}`));

  const identified = new Promise((resolve) => observer.addEventListener('peer:identify', resolve));
  await host.dial(observer.getMultiaddrs());
  expect((await identified).detail.listenAddrs.map(String)).toEqual(addresses);

  // Only the node's next provider record can bring them back.
  await observer.peerStore.patch(host.peerId, { multiaddrs: [] });
  const provided = async () => {
    for await (const { id, multiaddrs } of observer.contentRouting.findProviders(key)) {
      if (id.equals(host.peerId)) return multiaddrs.map(String);
    }
  };
  await expect.poll(provided).toEqual(addresses);
});

test("a peer's addresses are ordered by how likely they are to lead to it", () => {
  const ours = ['127.0.0.1/8', '192.168.7.5/24', '172.17.0.1/16', 'fe80::5/64'];
  const order = ['192.168.7.9', '2a00::7', '10.0.0.9', '172.18.0.1', '172.17.0.1', '127.0.0.1', 'fe80::9'];
  const addresses = order.toReversed().map((ip) => multiaddr(at(ip)));
  expect(addresses.sort(byLikelihood(ours)).map(String)).toEqual(order.map((ip) => at(ip)));
});

test('the address that was dialled is remembered first, though the peer does not give it out', async () => {
  const announce = (await closedPorts(10)).map((port) => at('127.0.0.1', port));
  const port = await freePort();
  const hub = await startNode({ port, announce });
  const node = await startNode({ bootstrap: [`/dns4/localhost/tcp/${port}`] });
  await expect.poll(() => savedBy(node)[0]).toBe(`/dns4/localhost/tcp/${port}/p2p/${hub.id}`);
  expect(savedBy(node)).toHaveLength(8);

  await node.mesh.stop();
  await untilMeshed([hub, await startNode({ dataDir: node.dataDir })]);
});

test('a node rejoins though the first address that it remembers accepts a connection and says nothing', async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume());
  onTestFinished(() => void silent.close());
  const hub = await startNode();
  const dataDir = tempDir();
  const useless = [await listen(silent), await freePort()].map((port) => `${at('127.0.0.1', port)}/p2p/${hub.id}`);
  const multiaddrs = [...useless, `${at('127.0.0.1', hub.port)}/p2p/nonsense`, hub.address];
  writeFileSync(join(dataDir, 'peers.json'), JSON.stringify({ version: 1, multiaddrs }));
  const node = await startNode({ dataDir });
  await untilMeshed([hub, node]);
  await expect.poll(() => savedBy(node)[0]).toBe(hub.address);
});

test("a full list of known peers keeps each member's best address", async () => {
  const ids = await Promise.all(Array.from({ length: 20 }, async () => (await loadIdentity(tempDir())).peerId));
  const lists = ids.map((id) =>
    Array.from({ length: 10 }, (_, rank) => multiaddr(`${at('127.0.0.1', 10 - rank)}/p2p/${id}`)),
  );
  const dataDir = tempDir();
  await new KnownPeers(dataDir, recordedLog().log).remember(lists);
  expect(savedBy({ dataDir })).toHaveLength(64);
  expect(savedBy({ dataDir }).slice(0, 20)).toEqual(lists.map(([best]) => `${best}`));
});

test('a node that announces only a wildcard is told to name a real address', async () => {
  const node = await startNode({ announce: [at('0.0.0.0')] });
  const problem = expect.stringMatching(/no address to give out.*Set NetworkingAnnounce/);
  await until(() => node.mesh.status().isReady);
  expect(node.mesh.status().problems).toEqual([problem]);
  expect(node.lines.filter(({ level }) => level >= 40).map(({ msg }) => msg)).toEqual([problem]);
});

test('a member is out of reach only if it is still heard long after it was last connected', () => {
  const world = { now: 0, relayed: ['dead', 'a', 'b', 'c', 'd'].map((name) => ({ id: name, name })) };
  const { log, lines } = recordedLog();
  const reachability = new Reachability({
    log,
    listenHost: '127.0.0.1',
    hasAnnounce: false,
    givenOut: () => [multiaddr(at('127.0.0.1'))],
    remoteAddresses: () => [],
    relayed: () => world.relayed,
    now: () => world.now,
  });
  const after = (changes, heard) => {
    Object.assign(world, changes);
    for (const peer of heard) reachability.noteHeard(peer);
    reachability.check();
    return reachability.problems;
  };
  expect(after({}, [])).toEqual([]);
  expect(after({ now: 14_999 }, ['dead', 'a'])).toEqual([]);
  expect(after({ now: 15_000 }, ['a'])).toEqual([expect.stringContaining('the mesh node "a".')]);
  expect(after({}, ['b', 'c', 'd'])).toEqual([expect.stringContaining('the mesh nodes "a", "b", "c" and 1 more.')]);
  expect(after({ relayed: [] }, ['a'])).toEqual([]);
  expect(lines).toHaveLength(1);
});
