import { now } from '../clock.js';
import { putWebhook, WITH_ADMIN } from '../drive/admin.js';
import type { Folder } from '../drive/folder.js';
import type { Server } from '../drive/server.js';
import { PAST_BLOCKS, Slots } from '../drive/slots.js';
import { SlowReceiver } from '../drive/slow-receiver.js';
import { Subscribers } from '../drive/subscribers.js';
import { EVERY_PENDING_TX } from '../drive/topics.js';
import type { Announcement } from '../ethereum/index.js';
import { FINALITY_DEPTH } from '../ethereum/rpc.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import type { Trial } from '../trial.js';
import { TxStream, type Workload } from '../workload/stream.js';
import { POOLS } from '../workload/traffic.js';
import { MAINNET_PER_SECOND, meshSettings, untilConnected } from './mesh-nodes.js';

const NODES = 3;
const SLOTS = 300;
const PER_SECOND = 10 * MAINNET_PER_SECOND;
const DISCARDED_SHARE = 0.05;
/** A second's transactions take less than a second, so that a slot that starts late can catch up. */
const ANNOUNCING_PER_SECOND = 1.25 * PER_SECOND;
/** Of the workload, when each second's arrivals begin with a new sender. */
const SKIPPED_SHARE = 0.3;
/** Traffic fills it in about a quarter of an hour. */
const HISTORY_BYTES = 256 * 2 ** 20;
/** Sockets that come to each node for one slot. */
const VISITORS = 2;
const WEBHOOK_KINDS = ['CONFIRMED', 'DROPPED'];
/** An event is looked for this many slots after its cause, which leaves time for a drop's grace period. */
const SLOTS_TO_TELL = 4;

interface Member {
  readonly node: Server;
  readonly folder: Folder;
}

interface Sample {
  readonly memory: number;
  readonly disk: number;
  readonly descriptors: number;
}

interface Due {
  readonly slot: number;
  readonly kind: string;
  readonly hashes: readonly string[];
}

export async function soak(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const slots = new Slots(trial);
  const total = trial.scaled(SLOTS);
  signAhead(trial.options.workload, trial.size + total * slots.seconds * PER_SECOND * (1 + SKIPPED_SHARE));
  await ethereum.call('minePast', PAST_BLOCKS, slots.seconds);
  const members = await startCluster(trial);
  const nodes = members.map(({ node }) => node);
  const receiver = trial.own(new SlowReceiver(trial.options.patienceMs));
  const expect = await startListeners(trial, nodes, receiver);

  const samples: Sample[][] = [];
  const [start, cpuClocks] = [now(), nodes.map((node) => node.startCpuClock())];
  const failures: unknown[] = [];
  let checked = Promise.resolve();
  const check = (due: Due): void => {
    checked = checked
      .then(() => (failures.length > 0 ? undefined : expect(due)))
      .catch((error) => void failures.push(error));
  };
  let dues: Due[] = [];
  let passed = 0;
  for (let slot = 0; slot < total; slot++) {
    const { arrived, mined, discarded } = await passSlot(trial, slots, nodes);
    passed += mined.length + discarded.length;
    const soon = slot + SLOTS_TO_TELL;
    dues.push(
      { slot: soon, kind: 'PENDING', hashes: arrived },
      { slot: soon, kind: 'CONFIRMED', hashes: mined },
      { slot: soon, kind: 'DROPPED', hashes: discarded },
      { slot: soon + FINALITY_DEPTH, kind: 'FINALIZED', hashes: mined },
    );
    // Traffic does not wait for a check, since a drop may be waiting for the next block.
    for (const due of dues.filter((due) => due.slot === slot)) check(due);
    if (failures.length > 0) throw failures[0];
    dues = dues.filter((due) => due.slot > slot);
    samples.push(members.map(sampleOf));
    if (slot % 5 === 4)
      console.error(`after ${Math.round((now() - start) / 1000)} s: ${JSON.stringify(samples.at(-1))}`);
  }
  const seconds = (now() - start) / 1000;
  const cpu = Math.max(...cpuClocks.map((clock) => clock()));

  await ethereum.call('mineEmpty', FINALITY_DEPTH);
  for (const due of dues) check(due);
  const blocks = setInterval(() => ethereum.call('mineEmpty', 1).catch(() => {}), 1000 * slots.seconds);
  await checked;
  clearInterval(blocks);
  if (failures.length > 0) throw failures[0];
  for (const node of nodes) {
    await trial.synced(node);
    await trial.checkWholePool(node);
    await node.until('healthy', ({ healthy }) => healthy);
  }
  receiver.check();

  return [
    levelOf(samples, 'memory', 'Memory', 'MB'),
    levelOf(samples, 'disk', '`DataDir`', 'MB'),
    levelOf(samples, 'descriptors', 'Open descriptors', ''),
    {
      measure: 'The largest `DataDir` at any time',
      unit: 'MB',
      figure: Math.max(...samples.flat().map(({ disk }) => disk)),
      against: '`HistoryMaxSize`',
      baseline: HISTORY_BYTES / 1e6,
    },
    {
      measure: 'Webhook messages that came again with a late receipt',
      unit: '',
      figure: receiver.lateReceipts,
      against: 'transactions',
      baseline: passed,
    },
    {
      measure: 'Transactions that passed through',
      unit: 'a second',
      figure: passed / seconds,
      against: 'the plan',
      baseline: PER_SECOND,
      target: { atLeast: 0.99 },
    },
    {
      measure: "The busiest node's CPU",
      unit: 'ms a second',
      figure: cpu / seconds,
      against: 'a core',
      baseline: 1000,
    },
  ];
}

/** Fills the cache, so that signing takes no CPU from the nodes. */
function signAhead(workload: Workload, count: number): void {
  const stream = new TxStream(workload, 'pending');
  for (let signed = 0; signed < count; ) signed += stream.take(PER_SECOND).length;
}

/** `DropGracePeriod` is not scaled, or a peer that lags would bring a dropped transaction back, as if repeated. */
async function startCluster(trial: Trial): Promise<Member[]> {
  const members: Member[] = [];
  while (members.length < NODES) {
    const folder = trial.folder();
    const node = await trial.startNode({
      ...WITH_ADMIN,
      ...(await meshSettings(members[0]?.node)),
      DataDir: folder.path,
      HistoryEnabled: true,
      HistoryMaxSize: HISTORY_BYTES,
    });
    await node.until('in a mesh', (stat) => stat.multiaddrs.length > 0);
    node.echoWarnings();
    members.push({ node, folder });
  }
  await untilConnected(members.map(({ node }) => node));
  return members;
}

/** A subscriber on each node and a webhook on the first. The result waits until all of them have had these events. */
async function startListeners(
  trial: Trial,
  nodes: readonly Server[],
  receiver: SlowReceiver,
): Promise<(due: Due) => Promise<void>> {
  const readers = await Promise.all(nodes.map((node) => trial.follow(node)));
  await receiver.listen();
  for (const node of nodes.slice(0, 1)) await putWebhook(node, receiver, WEBHOOK_KINDS);
  return async ({ kind, hashes }) => {
    for (const reader of readers) await reader.told(kind, hashes);
    if (WEBHOOK_KINDS.includes(kind)) await receiver.took(kind, hashes);
    if (kind !== 'FINALIZED') return;
    for (const listener of [receiver, ...readers]) listener.forget(hashes);
  };
}

/** Each second's transactions are announced to one, two or all of the nodes. Then a block comes, and a few vanish. */
async function passSlot(trial: Trial, slots: Slots, nodes: readonly Server[]) {
  const { ethereum } = trial;
  const visitors = nodes.map(({ url }) => new Subscribers(url, trial.options.patienceMs));
  await Promise.all(visitors.map((each) => each.open(Array.from({ length: VISITORS }, () => EVERY_PENDING_TX))));

  const announced = PER_SECOND * (1 - DISCARDED_SHARE);
  const arrivals: Promise<Announcement[]>[] = [];
  await slots.pass([...Array(slots.seconds).keys()], async (second) => {
    const from = Math.floor(second / NODES) % NODES;
    const feeds = [...nodes, ...nodes].slice(from, from + 1 + (second % NODES)).map(({ urls }) => urls);
    await arrivals.at(-1);
    arrivals.push(ethereum.call('arrive', announced, feeds, ANNOUNCING_PER_SECOND));
  });
  const arrived = (await Promise.all(arrivals)).flat().map(({ tx }) => tx.hash);
  for (const each of visitors) each.check().stop();

  const pooled = async () => (await Promise.all(POOLS.map((pool) => ethereum.call('hashes', pool)))).flat();
  const mined = await ethereum.call('mineOldest', arrived.length);
  const before = await pooled();
  // As many take their place, which only a snapshot shows.
  await ethereum.call('churn', { discarded: PER_SECOND * DISCARDED_SHARE * slots.seconds });
  const after = new Set(await pooled());
  return { arrived, mined, discarded: before.filter((hash) => !after.has(hash)) };
}

function sampleOf({ node, folder }: Member): Sample {
  return {
    memory: Math.round(node.memory('now')),
    disk: Math.round(folder.bytes / 1e6),
    descriptors: node.descriptors,
  };
}

/** For the node on which it grew most. */
function levelOf(samples: readonly Sample[][], field: keyof Sample, name: string, unit: string): Row {
  const during = (quarter: number, node: number): number => {
    const stretch = samples.slice(((quarter - 1) * samples.length) / 4, Math.ceil((quarter * samples.length) / 4));
    return median(stretch.flatMap((sample) => sample[node]?.[field] ?? []));
  };
  const growths = Array.from({ length: NODES }, (_, node) => ({ figure: during(4, node), baseline: during(3, node) }));
  const most = growths.reduce((a, b) => (b.figure / b.baseline > a.figure / a.baseline ? b : a));
  return { measure: `${name} in the last quarter`, unit, ...most, against: 'the third', target: { atMost: 1.05 } };
}
