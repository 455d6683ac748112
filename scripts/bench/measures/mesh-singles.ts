import type { Command } from '../drive/server.js';
import type { Subscribers } from '../drive/subscribers.js';
import type { Row } from '../report.js';
import { median, percentile, sum } from '../statistics.js';
import type { Trial } from '../trial.js';
import { ARRIVALS_PER_RUN, ARRIVALS_PER_SECOND } from './mesh.js';
import { AS_DEPLOYED, join, MAINNET_PER_SECOND, startFirst, untilConnected, warmedUp } from './mesh-nodes.js';

// Transactions that reach one node of a cluster, one at a time, beside the same on the first release.

interface Traffic {
  count: number;
  perSecond: number;
  /** Other transactions a second meanwhile, which all nodes see at once. */
  shared: number;
}

interface Run {
  cpu: number;
  delays: number[];
}

type Turn = Record<'product' | 'release', Run>;

const BRISK: Traffic = { count: ARRIVALS_PER_RUN, perSecond: ARRIVALS_PER_SECOND, shared: 0 };
const MAINNET: Traffic = { count: 100, perSecond: MAINNET_PER_SECOND, shared: 0 };
/** The two rates have no common factor, so that the two kinds of arrival do not keep step. */
const AMID_SHARED: Traffic = { count: 150, perSecond: 23, shared: 77 };
const MAINNET_AMID_SHARED: Traffic = { count: 70, perSecond: 7, shared: 20 };
const TRIO = 3;
/** The smallest mesh that takes turns with large bodies. */
const LARGER = 5;

async function startCluster(trial: Trial, command: Command, size: number): Promise<(traffic: Traffic) => Promise<Run>> {
  const { ethereum } = trial;
  const origin = await startFirst(trial, AS_DEPLOYED, command);
  const receivers = await Promise.all(
    Array.from({ length: size - 1 }, () => join(trial, origin, AS_DEPLOYED, command)),
  );
  const nodes = [origin, ...receivers];
  await untilConnected(nodes);
  for (const node of nodes) await trial.synced(node);
  // On all of them, since the node that is sent a message first has it sooner, and which that is depends on chance.
  const subscribers: Subscribers[] = [];
  for (const { url } of receivers) {
    subscribers.push(await trial.subscribe(url, 1, () => ethereum.call('arrive', 1, [origin.urls])));
  }
  const everywhere = nodes.map(({ urls }) => urls);

  return async ({ perSecond, shared, ...traffic }) => {
    const count = trial.scaled(traffic.count);
    const cpuClocks = receivers.map((node) => node.startCpuClock());
    const [own, others] = await Promise.all([
      ethereum.call('arrive', count, [origin.urls], perSecond),
      ethereum.call('arrive', Math.round((count * shared) / perSecond), everywhere, shared),
    ]);
    for (const each of subscribers) await each.receiveAll([...own, ...others]);
    const cpu = sum(cpuClocks.map((clock) => clock())) / receivers.length;
    return { cpu: cpu / count, delays: subscribers.flatMap((each) => each.delays(own)) };
  };
}

/** The two clusters take turns, so that both meet the same spells of a slow machine. */
async function startBoth(trial: Trial, size = TRIO): Promise<(traffic: Traffic) => Promise<Turn>> {
  const product = await startCluster(trial, trial.options.product, size);
  const release = await startCluster(trial, trial.options.release, size);
  return async (traffic) => ({ product: await product(traffic), release: await release(traffic) });
}

function compared(turns: readonly Turn[], figureOf: (run: Run) => number): Omit<Row, 'measure'> {
  return {
    unit: 'ms',
    figure: median(turns.map(({ product }) => figureOf(product))),
    against: 'the first release',
    baseline: median(turns.map(({ release }) => figureOf(release))),
  };
}

export async function meshCpu(trial: Trial): Promise<Row[]> {
  const takeTurn = await startBoth(trial);
  const rowOf = ({ perSecond }: Traffic, turns: Turn[]): Row => ({
    measure: `CPU for a peer's transaction arriving singly, at ${perSecond} a second`,
    ...compared(turns, ({ cpu }) => cpu),
    target: { atMost: 0.6 },
  });
  return [
    rowOf(BRISK, await warmedUp(trial, () => takeTurn(BRISK))),
    rowOf(MAINNET, await trial.repeat(() => takeTurn(MAINNET))),
  ];
}

function rowsOf(setting: string, turns: Turn[]): Row[] {
  const measure = `Delay of a transaction that one node sees, ${setting}`;
  const at = (share: number) => compared(turns, ({ delays }) => percentile(delays, share));
  return [
    { measure: `${measure}, median`, ...at(0.5), target: { atMost: 1 } },
    { measure: `${measure}, p90`, ...at(0.9) },
  ];
}

export async function meshDelay(trial: Trial): Promise<Row[]> {
  const takeTurn = await startBoth(trial);
  return [
    ...rowsOf('alone', await warmedUp(trial, () => takeTurn(BRISK))),
    ...rowsOf('amid those that all see', await trial.repeat(() => takeTurn(AMID_SHARED))),
  ];
}

export async function meshDelayOfFive(trial: Trial): Promise<Row[]> {
  const takeTurn = await startBoth(trial, LARGER);
  const turns = await warmedUp(trial, () => takeTurn(MAINNET_AMID_SHARED));
  return rowsOf(`of ${LARGER} nodes, amid mainnet's traffic`, turns);
}
