import type { Settings } from '../../devnet/node-process.js';
import { freePort } from '../../devnet/ports.js';
import { Relay } from '../drive/relay.js';
import type { Command } from '../drive/server.js';
import type { Row, Target } from '../report.js';
import { median, medianOf, sum } from '../statistics.js';
import type { Trial } from '../trial.js';
import { ARRIVALS_PER_RUN, ARRIVALS_PER_SECOND } from './mesh.js';
import { AS_DEPLOYED, join, MAINNET_PER_SECOND, startFirst, untilConnected, untilPeersHold } from './mesh-nodes.js';

const PACES = [
  { perSecond: ARRIVALS_PER_SECOND, count: ARRIVALS_PER_RUN },
  { perSecond: MAINNET_PER_SECOND, count: 160 },
];
/** The most copies for each other node, by the size of the mesh. */
const TARGETS: Record<string, Record<number, Target>> = {
  'one sees': { 8: { atMost: 2.5 }, 16: { atMost: 2.5 } },
  'all see': { 8: { atMost: 6 }, 16: { atMost: 10 } },
};
/** A small machine cannot carry more nodes of the first release, nor more of ours above mainnet's pace. */
const LARGEST_BUSY_MESH = 16;

export async function meshBytes(trial: Trial): Promise<Row[]> {
  const { product, release, meshSizes } = trial.options;
  const sizes = meshSizes.toSorted((a, b) => a - b);
  const ours = await measureMesh(trial, product, sizes);
  const bearable = sizes.filter((size) => size <= LARGEST_BUSY_MESH);
  const theirs = bearable.length > 0 ? await measureMesh(trial, release, bearable) : [];
  return ours.flatMap((row, index) => {
    const before = theirs[index];
    return before ? [row, { ...before, measure: 'The same on the first release', target: undefined }] : [row];
  });
}

/** One mesh grows through each of the sizes. */
async function measureMesh(trial: Trial, command: Command, sizes: readonly number[]): Promise<Row[]> {
  const relays: Relay[] = [];
  const behindRelay = async (): Promise<Settings> => {
    const port = await freePort();
    const relay = trial.own(new Relay(port));
    relays.push(relay);
    return { NetworkingPort: port, NetworkingAnnounce: await relay.listen(), ...AS_DEPLOYED };
  };
  const first = await startFirst(trial, await behindRelay(), command);
  const nodes = [first];
  const carried = () => sum(relays.map((relay) => relay.bytes));
  const { pending, queued } = await trial.ethereum.call('totals');
  /** What the nodes' own Ethereum nodes hold, each. */
  const holdings = new Map([[first, pending + queued]]);
  const settled = async () => {
    const total = sum([...holdings.values()]);
    for (const [node, own] of holdings) await untilPeersHold(node, total - own);
  };

  const rows: Row[] = [];
  for (const size of sizes) {
    // Together, since on few cores a lone newcomer would get only a small share of the machine to start with.
    const joining = Array.from({ length: size - nodes.length }, async () =>
      join(trial, first, await behindRelay(), command),
    );
    for (const node of await Promise.all(joining)) {
      nodes.push(node);
      holdings.set(node, 0);
    }
    await untilConnected(nodes);
    await settled();
    const paces = PACES.filter(({ perSecond }) => size <= LARGEST_BUSY_MESH || perSecond <= MAINNET_PER_SECOND);
    const cpus = new Map<string, number>();
    for (const [who, origins] of Object.entries({ 'one sees': [first], 'all see': nodes })) {
      for (const { perSecond, count } of paces) {
        const runs = await trial.repeat(async () => {
          const [before, arrivals] = [carried(), trial.scaled(count)];
          const clocks = nodes.map((node) => node.startCpuClock());
          const feeds = origins.map((node) => node.urls);
          const announcements = await trial.ethereum.call('arrive', arrivals, feeds, perSecond);
          for (const node of origins) holdings.set(node, (holdings.get(node) ?? 0) + arrivals);
          await settled();
          const signed = sum(announcements.map(({ tx }) => tx.signedBytes));
          const cpu = median(clocks.map((clock) => clock())) / arrivals;
          return { cpu, carried: (carried() - before) / arrivals, copies: ((size - 1) * signed) / arrivals };
        });
        if (perSecond === MAINNET_PER_SECOND) cpus.set(who, medianOf(runs, 'cpu'));
        rows.push({
          measure: `Mesh bytes per transaction, ${size} nodes, ${who} it, at ${perSecond} a second`,
          unit: 'bytes',
          figure: medianOf(runs, 'carried'),
          against: 'a copy for each other node',
          baseline: medianOf(runs, 'copies'),
          target: TARGETS[who]?.[size],
        });
      }
    }
    rows.push({
      measure: `A node's CPU per transaction, ${size} nodes, all see it, at ${MAINNET_PER_SECOND} a second`,
      unit: 'ms',
      figure: cpus.get('all see') ?? Number.NaN,
      against: 'one sees it',
      baseline: cpus.get('one sees') ?? Number.NaN,
    });
  }
  for (const node of nodes) await trial.checkWholePool(node);
  await Promise.all(nodes.map((node) => node.stop()));
  return rows;
}
