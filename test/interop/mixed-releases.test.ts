import { existsSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startEthereum } from '../../scripts/bench/ethereum/index.js';
import { CLI, freePort, NodeProcess } from '../../scripts/devnet/index.js';
import { RELEASE_CLI } from '../../scripts/devnet/release.js';
import { query } from '../support/graphql-client.js';
import { metricOf } from '../support/metrics.js';

const SINGLES = 30;
/** Enough for copies of large bodies to cross, so that today's nodes take turns with theirs. */
const SHARED = 80;

const acceptedBy = (node) => metricOf(node, 'gossip_messages_total{verdict="accepted"}');

async function createWorld() {
  const ethereum = await startEthereum(200);
  onTestFinished(() => ethereum.stop());
  const nodes = [];
  /** What each node's own Ethereum node holds. */
  const holdings = new Map();

  async function start(cli, hub, { isReachable = true } = {}) {
    const urls = await ethereum.call('open', { empty: true });
    const settings = { RPCUrl: urls.rpcUrl, WSUrl: urls.wsUrl, NetworkingEnabled: true };
    if (hub) settings.NetworkingBootstrap = await hub.multiaddr();
    if (!isReachable) settings.NetworkingAnnounce = `/ip4/127.0.0.1/tcp/${await freePort()}`;
    const node = Object.assign(new NodeProcess(settings, [], cli), { urls });
    onTestFinished(() => node.stop());
    nodes.push(node);
    holdings.set(node, 0);
    await node.healthy();
    return node;
  }

  let total = 0;
  async function arrive(count, origins) {
    const feeds = origins.map(({ urls }) => urls);
    await ethereum.call('arrive', count, feeds, 100);
    total += count;
    for (const origin of origins) holdings.set(origin, holdings.get(origin) + count);
    for (const node of nodes) await expect.poll(async () => (await node.stat()).pendingPoolSize).toBe(total);
  }

  /** A pull would bring them too, but then the others would have accepted only a few heartbeats. */
  async function comeByGossip(origin) {
    const countAccepted = () => Promise.all(nodes.filter((node) => node !== origin).map(acceptedBy));
    const before = await countAccepted();
    await arrive(SINGLES, [origin]);
    return (await countAccepted()).every((count, index) => count - before[index] >= SINGLES / 2);
  }

  async function expectOneMesh() {
    for (const node of nodes) await node.until('hearing all', (stat) => stat.peers === nodes.length - 1);
    await arrive(SHARED, nodes);
    for (const origin of nodes) await expect.poll(() => comeByGossip(origin)).toBe(true);
    const byCount = (counts) => counts.toSorted((a, b) => a - b);
    for (const node of nodes) {
      const counted = async () =>
        (await query(node.url, '{ sources { holding } }')).sources.map(({ holding }) => holding);
      await expect.poll(async () => byCount(await counted())).toEqual(byCount([...holdings.values()]));
      expect(await metricOf(node, 'gossip_messages_total{verdict="rejected"}')).toBe(0);
      expect(node.process.output).not.toMatch(/Cut off a peer|A peer left the mesh/);
    }
  }
  return { start, expectOneMesh };
}

const connectionsOf = (nodes) => Promise.all(nodes.map(async (node) => (await node.stat()).connectedPeers));
const untilDirect = (node) => expect.poll(() => metricOf(node, 'gossip_direct')).toBe(1);

describe.skipIf(!existsSync(RELEASE_CLI))('a mesh with a node of the first release', () => {
  test('works when that node joins a direct cluster, which goes direct again once it has left', async () => {
    const { start, expectOneMesh } = await createWorld();
    const first = await start(CLI);
    const second = await start(CLI, first);
    await untilDirect(second);
    const old = await start(RELEASE_CLI, first);
    await expect.poll(() => connectionsOf([first, second, old])).toEqual([2, 2, 2]);
    await expectOneMesh();
    await old.stop();
    await untilDirect(second);
  });

  test('works when that node is behind a relay', async () => {
    const { start, expectOneMesh } = await createWorld();
    const hub = await start(CLI);
    const spoke = await start(CLI, hub, { isReachable: false });
    await untilDirect(spoke);
    const old = await start(RELEASE_CLI, hub, { isReachable: false });
    await expectOneMesh();
    expect(await connectionsOf([hub, spoke, old])).toEqual([2, 1, 1]);
  });

  test('works when that node is the relay', async () => {
    const { start, expectOneMesh } = await createWorld();
    const old = await start(RELEASE_CLI);
    const spokes = await Promise.all([CLI, CLI].map((cli) => start(cli, old, { isReachable: false })));
    await expectOneMesh();
    expect(await connectionsOf([old, ...spokes])).toEqual([2, 1, 1]);
  });
});
