import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';
import { startMachine, startSwitch } from './namespaces.js';

// Each mesh node has a network namespace of its own. No namespace has a route out, or a link to this machine.

const SWITCH = '192.168.77.254';
const PORT = 7001;

const range = (length) => Array.from({ length }, (_, index) => index);
const connectedTo = (count, nodes) =>
  Promise.all(nodes.map((node) => node.until(`connected to ${count}`, (stat) => stat.connectedPeers === count)));
const problemsOf = async (node) => (await node.stat()).problems;
const withoutPeerId = (address) => address.split('/p2p/')[0];

/** A network with an Ethereum node on its switch. */
async function startLan() {
  const lan = await startSwitch(`${SWITCH}/24`);
  const anvil = await lan.startAnvil(['--host', SWITCH]);
  return { lan, anvil, settings: { RPCUrl: `http://${SWITCH}:${anvil.port}`, NetworkingPort: PORT } };
}

function rememberedOf(node, peerId) {
  const { version, multiaddrs } = JSON.parse(readFileSync(join(node.dataDir, 'peers.json'), 'utf8'));
  expect(version).toBe(1);
  return multiaddrs.filter((address) => address.endsWith(peerId)).map(withoutPeerId);
}

test('nodes with many useless addresses form a full mesh, outlive their bootstrap node, and rejoin', async () => {
  const { lan, anvil, settings } = await startLan();
  lan.ip('route add blackhole 10.0.0.0/8');
  const ipOf = (index) => `192.168.77.${201 + index}`;
  const addressOf = (index) => `/ip4/${ipOf(index)}/tcp/${PORT}`;
  const start = async (index, more) => {
    const machine = await lan.plugIn(`${ipOf(index)}/24`);
    machine.ip(`route add 10.0.0.0/8 via ${SWITCH}`);
    // All come before the real address in text order. Packets for the first kind vanish, and the last kind look real.
    machine.addDeadEnd('docker0', [
      ...range(20).map((network) => `10.${index}.${network}.2/24`),
      '172.17.0.1/16',
      '169.254.1.1/16',
      ...range(10).map((host) => `192.168.77.${100 + 10 * index + host}/32`),
    ]);
    return machine.startNode({ ...settings, NetworkingHost: '0.0.0.0', ...more });
  };
  const a = await start(0, { NodeName: 'a' });
  // The Ethereum node of b is a chain of its own, so b can learn of a transaction only from its peers.
  const apart = await lan.startAnvil(['--host', SWITCH]);
  const [b, c] = await Promise.all([
    start(1, { NodeName: 'b', NetworkingBootstrap: addressOf(0), RPCUrl: `http://${SWITCH}:${apart.port}` }),
    // As a server, c is dialled by the DHT too.
    start(2, { NodeName: 'c', NetworkingBootstrap: await a.multiaddr(), NetworkingDiscoveryMode: 2 }),
  ]);
  await connectedTo(2, [a, b, c]);

  const stats = await Promise.all([a, b, c].map((node) => node.stat()));
  expect(stats[0].multiaddrs.length).toBeGreaterThan(30);
  for (const [own, node] of [a, b, c].entries()) {
    await expect.poll(() => problemsOf(node)).toEqual([]);
    for (const [index, { peerId }] of stats.entries()) {
      if (index !== own) await expect.poll(() => rememberedOf(node, peerId)[0]).toBe(addressOf(index));
    }
  }

  const wallet = await fundedWallet(anvil, 'alice');
  await fundedWallet(apart, 'alice');
  const expectGossip = async () => {
    const { hash } = await wallet.send();
    const document = `{ tx(hash: "${hash}") { hash } }`;
    await expect.poll(() => query(b.url, document)).toEqual({ tx: { hash } });
  };
  await expectGossip();

  await a.process.kill();
  await connectedTo(1, [b, c]);
  await expectGossip();

  // On another port b cannot be found by c, so it must get back through what it remembers.
  await b.restart({ NetworkingPort: PORT + 1 });
  await connectedTo(1, [b, c]);
  await expectGossip();

  // Now c moves. It has never dialled b's new port, and must have kept the right one of its addresses all the same.
  await expect.poll(() => rememberedOf(c, stats[1].peerId)).toContain(`/ip4/${ipOf(1)}/tcp/${PORT + 1}`);
  await c.restart({ NetworkingPort: PORT + 2 });
  await connectedTo(1, [b, c]);
}, 300_000);

test('nodes that can reach only their bootstrap node say so, until they can connect', async () => {
  const { lan, settings } = await startLan();
  const ipOf = (index) => `fd77::${10 + index}`;
  const machines = await Promise.all(
    range(3).map((index) => lan.plugIn(`192.168.77.${10 + index}/24`, `${ipOf(index)}/64`)),
  );
  const firewall = (action) => {
    machines[1].ip(`route ${action} blackhole ${ipOf(2)}`);
    machines[2].ip(`route ${action} blackhole ${ipOf(1)}`);
  };
  firewall('add');
  const hub = await machines[0].startNode({ ...settings, NodeName: 'hub', NetworkingHost: '::' });
  const joining = { ...settings, NetworkingBootstrap: `/ip6/${ipOf(0)}/tcp/${PORT}` };
  const [open, closed] = await Promise.all([
    machines[1].startNode({ ...joining, NodeName: 'open', NetworkingHost: ipOf(1) }),
    machines[2].startNode({ ...joining, NodeName: 'closed' }),
  ]);
  const onLoopback = expect.stringMatching(/no address to give out.*Set NetworkingHost to 0\.0\.0\.0/);
  const cannotConnect = (name) => expect.stringMatching(`^Cannot connect to the mesh node "${name}".*firewall`);
  await expect.poll(() => problemsOf(open)).toEqual([cannotConnect('closed')]);
  await expect.poll(() => problemsOf(closed)).toEqual([onLoopback, cannotConnect('open')]);
  expect(await open.stat()).toMatchObject({ healthy: true, peers: 2, connectedPeers: 1 });
  expect(await problemsOf(hub)).toEqual([]);

  firewall('delete');
  await connectedTo(2, [hub, open, closed]);
  await expect.poll(() => problemsOf(open)).toEqual([]);
  await expect.poll(() => problemsOf(closed)).toEqual([onLoopback]);
}, 300_000);

test('a node gives out the public address that it listens on, and says so if it has none', async () => {
  // The machine is linked to nothing, and its nodes know of no peer, so nothing is sent to these addresses.
  const [v4, v6] = ['44.0.0.7', '2a00::7'];
  const machine = await startMachine();
  const anvil = await machine.startAnvil();
  const start = (NetworkingHost, NetworkingPort) =>
    machine.startNode({ RPCUrl: anvil.url, NetworkingHost, NetworkingPort });
  const givenOutBy = async (node) => (await node.stat()).multiaddrs.map(withoutPeerId);

  const [any4, any6] = await Promise.all([start('0.0.0.0', 7001), start('::', 7002)]);
  expect(await problemsOf(any4)).toEqual([expect.stringMatching(/no address to give out.*no IPv4 network/)]);
  expect(await problemsOf(any6)).toEqual([expect.stringMatching(/no address to give out.*no IPv6 network/)]);

  machine.addDeadEnd('eth0', ['172.17.0.1/16', `${v4}/32`, `${v6}/128`]);
  const [named4, named6] = await Promise.all([start(v4, 7003), start(v6, 7004)]);
  expect(await givenOutBy(named4)).toEqual([`/ip4/${v4}/tcp/7003`]);
  expect(await givenOutBy(named6)).toEqual([`/ip6/${v6}/tcp/7004`]);
  expect(await givenOutBy(any4)).toEqual([v4, '172.17.0.1', '127.0.0.1'].map((ip) => `/ip4/${ip}/tcp/7001`));
  expect(await givenOutBy(any6)).toEqual([v6, '::1'].map((ip) => `/ip6/${ip}/tcp/7002`));
  for (const node of [any4, any6, named4, named6]) await expect.poll(() => problemsOf(node)).toEqual([]);
});
