import type { Settings } from '../../devnet/node-process.js';
import { freePort } from '../../devnet/ports.js';
import { now } from '../clock.js';
import { dataOf } from '../drive/answers.js';
import { Relay } from '../drive/relay.js';
import type { Server } from '../drive/server.js';
import type { Row } from '../report.js';
import { median, medianOf, percentile, sum } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';

export const ARRIVALS_PER_SECOND = 100;
/** Three seconds' worth. */
export const ARRIVALS_PER_RUN = 300;
const PEER_TXS_PER_RUN = 3000;
/** V8 is still compiling libp2p's paths during the first runs. */
const WARM_UP_RUNS = 4;
const RECOVERIES = 'mempool_mesh_signature_recoveries_total';

/** The settings that start a mesh, or join that of `first`. */
async function meshSettings(first?: Server): Promise<Settings> {
  const bootstrap = first ? (await first.stat()).multiaddrs.join(',') : '';
  return { NetworkingEnabled: true, NetworkingPort: 0, NetworkingBootstrap: bootstrap };
}

async function startFirst(trial: Trial, settings: Settings): Promise<Server> {
  const first = await trial.startNode({ ...(await meshSettings()), ...settings });
  await first.until('in a mesh', (stat) => stat.multiaddrs.length > 0);
  return first;
}

/** Waits until `node` counts that many holdings over all its peers. */
function untilPeersHold(node: Server, count: number): Promise<void> {
  return node.until(`told of ${count} holdings by its peers`, async () => {
    const answer = await node.post(JSON.stringify({ query: '{ sources { local holding } }' }));
    const { sources } = dataOf<{ sources: { local: boolean; holding: number }[] }>(Buffer.concat(answer));
    return sum(sources.filter(({ local }) => !local).map(({ holding }) => holding)) === count;
  });
}

async function recoveryCpu(trial: Trial): Promise<number> {
  const baselines = trial.startBaselines();
  const runs = await trial.repeat(() => baselines.call('recover', trial.scaled(3000)));
  await baselines.stop();
  return median(runs);
}

export async function peer(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const [recovery, sender] = await Promise.all([recoveryCpu(trial), startFirst(trial, NO_MORE_POLLS)]);
  const receiver = await trial.startNode({ ...(await meshSettings(sender)), ...NO_MORE_POLLS });
  const count = trial.scaled(PEER_TXS_PER_RUN);
  let held = trial.size;
  await untilPeersHold(receiver, held);

  const costOf = async (reachSender: () => Promise<unknown>) => {
    const recoveriesBefore = await receiver.metric(RECOVERIES);
    const cpu = receiver.startCpuClock();
    await reachSender();
    held += count;
    await untilPeersHold(receiver, held);
    return { cpu: (1000 * cpu()) / count, recoveries: (await receiver.metric(RECOVERIES)) - recoveriesBefore };
  };
  const run = async () => {
    const fresh = await costOf(() => ethereum.call('arrive', count, [sender.urls]));
    const hashes = (await ethereum.call('arrive', count, [receiver.urls])).map(({ tx }) => tx.hash);
    await Promise.all([trial.synced(sender), trial.synced(receiver)]);
    return { fresh, known: await costOf(() => ethereum.call('announce', hashes, sender.urls)) };
  };
  for (let left = trial.scaled(WARM_UP_RUNS); left > 0; left--) await run();
  const runs = await trial.repeat(run);
  await trial.checkWholePool(receiver);

  const [fresh, known] = [runs.map((each) => each.fresh), runs.map((each) => each.known)];
  const bare = { unit: 'µs', against: 'a bare recovery', baseline: recovery };
  return [
    { measure: "CPU to admit a peer's transaction", figure: medianOf(fresh, 'cpu'), ...bare, target: { atMost: 2 } },
    { measure: 'CPU for one already known', figure: medianOf(known, 'cpu'), ...bare },
    {
      measure: 'Recoveries for those already known',
      unit: '',
      figure: sum(known.map(({ recoveries }) => recoveries)),
      against: 'as many new ones',
      baseline: sum(fresh.map(({ recoveries }) => recoveries)),
      target: { limit: 0 },
    },
  ];
}

export async function delay(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const [lone, near] = await Promise.all([trial.startNode(), startFirst(trial, {})]);
  const far = await trial.launch(await ethereum.call('open', { empty: true }), await meshSettings(near));
  await trial.synced(far);

  const prepare = async (origin: Server, destination: Server) => {
    const subscribers = await trial.subscribe(destination.url, 1, () => ethereum.call('arrive', 1, [origin.urls]));
    return async () => {
      const count = trial.scaled(ARRIVALS_PER_RUN);
      const cpu = destination.startCpuClock();
      const announcements = await ethereum.call('arrive', count, [origin.urls], ARRIVALS_PER_SECOND);
      await subscribers.receiveAll(announcements);
      return { cpu: cpu() / count, delays: subscribers.delays(announcements) };
    };
  };
  const [across, within] = [await prepare(near, far), await prepare(lone, lone)];
  const run = async () => ({ across: await across(), within: await within() });
  for (let left = trial.scaled(WARM_UP_RUNS); left > 0; left--) await run();
  const runs = await trial.repeat(run);

  const rowAt = (share: number) => ({
    unit: 'ms',
    figure: median(runs.map((each) => percentile(each.across.delays, share))),
    against: 'one node',
    baseline: median(runs.map((each) => percentile(each.within.delays, share))),
  });
  return [
    { measure: 'Announcement to a subscriber on another node, median', ...rowAt(0.5), target: { atMost: 3 } },
    { measure: 'Announcement to a subscriber on another node, p99', ...rowAt(0.99) },
    {
      measure: "That node's CPU for each, gossiped singly",
      unit: 'ms',
      figure: median(runs.map((each) => each.across.cpu)),
      against: 'one node',
      baseline: median(runs.map((each) => each.within.cpu)),
    },
  ];
}

export async function catchUp(trial: Trial): Promise<Row[]> {
  const recovery = await recoveryCpu(trial);
  const first = await startFirst(trial, NO_MORE_POLLS);
  const runs = await trial.repeat(async (isLast) => {
    const urls = await trial.ethereum.call('open', { empty: true });
    const newcomer = await trial.launch(urls, await meshSettings(first));
    await newcomer.until('listening', () => true);
    const [start, cpu] = [now(), newcomer.startCpuClock()];
    await trial.synced(newcomer);
    const run = { seconds: (now() - start) / 1000, cpu: (1000 * cpu()) / trial.size };
    if (isLast) await trial.checkWholePool(newcomer);
    await newcomer.stop();
    return run;
  });
  return [
    {
      measure: "A newcomer's catch-up",
      unit: 's',
      figure: medianOf(runs, 'seconds'),
      against: 'bare recoveries on one thread',
      baseline: (recovery * trial.size) / 1e6,
    },
    {
      measure: 'Its CPU per transaction',
      unit: 'µs',
      figure: medianOf(runs, 'cpu'),
      against: 'a bare recovery',
      baseline: recovery,
    },
  ];
}

/** One mesh grows through each of the sizes. */
export async function meshBytes(trial: Trial): Promise<Row[]> {
  const relays: Relay[] = [];
  const behindRelay = async (): Promise<Settings> => {
    const port = await freePort();
    const relay = trial.own(new Relay(port));
    relays.push(relay);
    return { NetworkingPort: port, NetworkingAnnounce: await relay.listen(), ...NO_MORE_POLLS };
  };
  const first = await startFirst(trial, await behindRelay());
  const nodes = [first];
  const carried = () => sum(relays.map((relay) => relay.bytes));
  /** What the nodes' own Ethereum nodes hold, each. */
  const holdings = new Map([[first, trial.size]]);
  const settled = async () => {
    const total = sum([...holdings.values()]);
    for (const [node, own] of holdings) await untilPeersHold(node, total - own);
  };

  const rows: Row[] = [];
  for (const count of trial.options.meshSizes.toSorted((a, b) => a - b)) {
    while (nodes.length < count) {
      const urls = await trial.ethereum.call('open', { empty: true });
      const node = await trial.launch(urls, { ...(await meshSettings(first)), ...(await behindRelay()) });
      await node.until('listening', () => true);
      nodes.push(node);
      holdings.set(node, 0);
    }
    for (const node of nodes) await node.until('connected to all', (stat) => stat.connectedPeers === count - 1);
    await settled();
    for (const [who, origins] of Object.entries({ 'one sees': [first], 'all see': nodes })) {
      const runs = await trial.repeat(async () => {
        const [before, arrivals] = [carried(), trial.scaled(ARRIVALS_PER_RUN)];
        const feeds = origins.map((node) => node.urls);
        const announcements = await trial.ethereum.call('arrive', arrivals, feeds, ARRIVALS_PER_SECOND);
        for (const node of origins) holdings.set(node, (holdings.get(node) ?? 0) + arrivals);
        await settled();
        const signed = sum(announcements.map(({ tx }) => tx.signedBytes));
        return { carried: (carried() - before) / arrivals, copies: ((count - 1) * signed) / arrivals };
      });
      rows.push({
        measure: `Mesh bytes per transaction, ${count} nodes, ${who} it`,
        unit: 'bytes',
        figure: medianOf(runs, 'carried'),
        against: 'a copy for each other node',
        baseline: medianOf(runs, 'copies'),
      });
    }
  }
  for (const node of nodes) await trial.checkWholePool(node);
  return rows;
}
