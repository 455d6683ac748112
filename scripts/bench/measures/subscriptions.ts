import { FIELDS, rowOf } from '../drive/answers.js';
import type { Server } from '../drive/server.js';
import { Subscribers } from '../drive/subscribers.js';
import { graphqlRows } from '../drive/topics.js';
import { startCpuClock } from '../drive/usage.js';
import type { Announcement } from '../ethereum/index.js';
import type { Row } from '../report.js';
import { medianOf } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { Random } from '../workload/random.js';

export const BURST = 100;
export const SUBSCRIBERS = 1000;
const IDLE_SOCKETS = 100;
const IDLE_PER_SOCKET = 100;
const SUBSCRIPTIONS = 'mempool_mesh_subscribers';

/** Something that can be made to send events to its subscribers. */
interface Publisher {
  url: string;
  publish(count: number): Promise<Announcement[]>;
  startCpuClock(): () => number;
}

function publisherOf(trial: Trial, node: Server): Publisher {
  return {
    url: node.url,
    publish: (count) => trial.ethereum.call('arrive', count, [node.urls]),
    startCpuClock: () => node.startCpuClock(),
  };
}

async function stockMercurius(trial: Trial): Promise<Publisher> {
  const baselines = trial.startBaselines();
  return {
    url: await baselines.call('serveMercurius'),
    async publish(count) {
      const announcements = await trial.ethereum.call('arrive', count, []);
      await baselines.call(
        'publish',
        announcements.map(({ tx }) => rowOf(tx)),
      );
      return announcements;
    },
    startCpuClock: () => startCpuClock([baselines.pid]),
  };
}

/** Subscribes and warms up. The result sends bursts, each once the last has arrived, and gives their CPU milliseconds. */
async function prepareBursts(trial: Trial, publisher: Publisher, sockets: number, bursts: number) {
  const subscribers = await trial.subscribe(publisher.url, sockets, () => publisher.publish(1));
  const run = async (): Promise<number> => {
    const cpu = publisher.startCpuClock();
    for (let sent = 0; sent < bursts; sent++) {
      const announcements = await publisher.publish(BURST);
      await subscribers.receiveAll(announcements);
      subscribers.delays(announcements);
    }
    return cpu();
  };
  await run();
  return run;
}

export async function fanOut(trial: Trial): Promise<Row[]> {
  const [sockets, bursts] = [trial.scaled(SUBSCRIBERS), trial.scaled(2)];
  const [node, mercurius] = await Promise.all([trial.startNode(NO_MORE_POLLS), stockMercurius(trial)]);
  const ours = await prepareBursts(trial, publisherOf(trial, node), sockets, bursts);
  const stock = await prepareBursts(trial, mercurius, sockets, bursts);
  const runs = await trial.repeat(async () => ({ ours: await ours(), stock: await stock() }));
  const deliveries = sockets * bursts * BURST;
  return [
    {
      measure: `Deliveries to ${sockets.toLocaleString('en-US')} subscribers, none lost`,
      unit: 'a CPU second',
      figure: (1000 * deliveries) / medianOf(runs, 'ours'),
      against: 'stock Mercurius',
      baseline: (1000 * deliveries) / medianOf(runs, 'stock'),
      target: { atLeast: 5 },
    },
  ];
}

/** Two nodes, each with one subscriber to everything. One also has subscriptions to addresses that never transact. */
export async function idleSubscriptions(trial: Trial): Promise<Row[]> {
  const [crowded, bare] = await Promise.all([trial.startNode(NO_MORE_POLLS), trial.startNode(NO_MORE_POLLS)]);
  const random = new Random('idle addresses');
  const documents = Array.from({ length: trial.scaled(IDLE_SOCKETS) }, () =>
    Array.from({ length: IDLE_PER_SOCKET }, (_, index) => {
      const field = index % 2 === 0 ? 'newPendingTxFrom' : 'newPendingTxTo';
      return `subscription { tx: ${field}(address: "${random.hex(20)}") ${FIELDS} }`;
    }),
  );
  const count = documents.flat().length;
  const idle = trial.own(new Subscribers(crowded.url, trial.options.patienceMs));
  await idle.open(documents.map(graphqlRows));
  await crowded.until(`at ${count} subscriptions`, async () => (await crowded.metric(SUBSCRIPTIONS)) === count);

  const bursts = trial.scaled(30);
  const withIdle = await prepareBursts(trial, publisherOf(trial, crowded), 1, bursts);
  const withNone = await prepareBursts(trial, publisherOf(trial, bare), 1, bursts);
  const runs = await trial.repeat(async () => ({ withIdle: await withIdle(), withNone: await withNone() }));
  if (idle.hashes.length > 0) throw new Error(`an idle subscription was sent ${idle.hashes[0]}`);
  return [
    {
      measure: `CPU per event with ${count.toLocaleString('en-US')} idle subscriptions`,
      unit: 'µs',
      figure: (1000 * medianOf(runs, 'withIdle')) / (bursts * BURST),
      against: 'none',
      baseline: (1000 * medianOf(runs, 'withNone')) / (bursts * BURST),
      target: { atMost: 1.5 },
    },
  ];
}
