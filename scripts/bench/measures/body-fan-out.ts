import { now } from '../clock.js';
import type { Server } from '../drive/server.js';
import type { Subscribers } from '../drive/subscribers.js';
import type { Topic } from '../drive/topics.js';
import type { Announcement } from '../ethereum/index.js';
import type { Row, Target } from '../report.js';
import { median, medianOf, sum } from '../statistics.js';
import type { Trial } from '../trial.js';
import { BURST, SUBSCRIBERS } from './subscriptions.js';

// Two servers take turns to send the same whole transactions to their subscribers.

export interface Sender {
  subscribers: Subscribers;
  /** Does what must not be timed. The result hands the transactions to the server. */
  prepare(hashes: string[]): Promise<() => Promise<unknown>>;
  startCpuClock(): () => number;
}

type Side = 'ours' | 'theirs';
type Burst = Announcement[];

interface Cost {
  /** Microseconds for each delivery. */
  cpu: number;
  /** Until the last delivery. */
  ms: number;
}

export interface Pace {
  name: string;
  /** The first run is to warm up. */
  runs: Burst[][];
}

/** A burst shares each socket's write among its transactions, and one that comes singly cannot. */
const PACES = [
  { name: `in bursts of ${BURST}`, size: BURST, bursts: 2 },
  { name: 'singly', size: 1, bursts: 30 },
];

/** Adds all that will be sent to the simulated node's pool, and announces none of it. */
export async function drawPaces(trial: Trial): Promise<Pace[]> {
  const paces: Pace[] = [];
  for (const { name, size, bursts } of PACES) {
    const [runs, perRun] = [1 + trial.options.repeats, trial.scaled(bursts)];
    const txs = await trial.ethereum.call('arrive', runs * perRun * size, []);
    const drawRun = () => Array.from({ length: perRun }, () => txs.splice(0, size));
    paces.push({ name, runs: Array.from({ length: runs }, drawRun) });
  }
  return paces;
}

export async function nodeAsSender(trial: Trial, node: Server, topic: Topic): Promise<Sender> {
  const makeEvent = () => trial.ethereum.call('arrive', 1, [node.urls]);
  return {
    subscribers: await trial.subscribe(node.url, trial.scaled(SUBSCRIBERS), makeEvent, topic),
    prepare: async (hashes) => () => trial.ethereum.call('announce', hashes, node.urls),
    startCpuClock: () => node.startCpuClock(),
  };
}

export async function compareFanOut(
  paces: readonly Pace[],
  senders: Record<Side, Sender>,
  { against, target }: { against: string; target?: Target },
): Promise<Row[]> {
  const sockets = `${senders.ours.subscribers.size.toLocaleString('en-US')} sockets`;
  const rows: Row[] = [];
  for (const { name, runs } of paces) {
    const results: Record<Side, Cost>[] = [];
    for (const bursts of runs) results.push(await takeTurns(senders, bursts));
    const medians = (field: keyof Cost) => {
      const of = (side: Side) => median(results.slice(1).map((result) => result[side][field]));
      return { figure: of('ours'), against, baseline: of('theirs') };
    };
    rows.push(
      { measure: `CPU per JSON-RPC delivery of a body to ${sockets}, ${name}`, unit: 'µs', ...medians('cpu'), target },
      { measure: `Time until the last delivery, ${name}`, unit: 'ms', ...medians('ms') },
    );
  }
  return rows;
}

/** Each goes first in turn, so that the machine's drift falls on both alike. */
async function takeTurns(senders: Record<Side, Sender>, bursts: readonly Burst[]): Promise<Record<Side, Cost>> {
  const costs: Record<Side, Cost[]> = { ours: [], theirs: [] };
  const order: Side[] = ['ours', 'theirs'];
  for (const burst of bursts) {
    for (const side of order) costs[side].push(await deliver(senders[side], burst));
    order.reverse();
  }
  const overall = (each: Cost[]) => ({ cpu: sum(each.map(({ cpu }) => cpu)) / each.length, ms: medianOf(each, 'ms') });
  return { ours: overall(costs.ours), theirs: overall(costs.theirs) };
}

async function deliver(sender: Sender, burst: Burst): Promise<Cost> {
  const { subscribers } = sender;
  const send = await sender.prepare(burst.map(({ tx }) => tx.hash));
  const [cpuClock, start] = [sender.startCpuClock(), now()];
  await send();
  await subscribers.receiveAll(burst);
  const cpu = (1000 * cpuClock()) / (burst.length * subscribers.size);
  subscribers.delays(burst);
  return { cpu, ms: subscribers.lastAt - start };
}
