import type { Settings } from '../../devnet/node-process.js';
import { now } from '../clock.js';
import { dataOf } from '../drive/answers.js';
import type { EventReader } from '../drive/event-reader.js';
import type { Server } from '../drive/server.js';
import { startStallClock } from '../drive/stall-probe.js';
import type { Announcement } from '../ethereum/index.js';
import { BLOCK_TXS } from '../ethereum/simulator.js';
import type { Row } from '../report.js';
import { median, medianOf, sum } from '../statistics.js';
import { PROMPT, type Trial } from '../trial.js';

// What history costs a running node, beside the same node without it.

const PER_SECOND = 200;
const WARM_UP_TXS = 1000;
const TIMED_TXS = 2000;
const STORED_TXS = 40_000;
/** Ten times the timed rate, so that a large file takes little time to write. */
const STORING_PER_SECOND = 2000;
const LEAST_MAX_SIZE = 2 ** 20;
const CONFIRMATIONS = 3;
const STALL = { unit: 'ms', against: 'history off', target: { limit: 50 } };

const settingsOf = (isOn: boolean): Settings => ({ HistoryEnabled: isOn, Confirmations: CONFIRMATIONS });
const hashesOf = (announcements: readonly Announcement[]): string[] => announcements.map(({ tx }) => tx.hash);

/** Transactions arrive at a steady rate, and blocks take as many out of the pool. */
async function flow(trial: Trial, node: Server, reader: EventReader, count: number, perSecond: number) {
  const arrived: Announcement[] = [];
  const mined: string[] = [];
  while (arrived.length < count) {
    const batch = Math.min(BLOCK_TXS, count - arrived.length);
    const earlier = hashesOf(arrived.slice(-BLOCK_TXS));
    arrived.push(...(await trial.ethereum.call('arrive', batch, [node.urls], perSecond)));
    // A node that fell behind its feed would first meet some in a block, and have only two events to write.
    await reader.told('PENDING', earlier);
    mined.push(...(await trial.ethereum.call('mineOldest', batch)));
  }
  await trial.ethereum.call('mineEmpty', CONFIRMATIONS - 1);
  await toldOf(reader, { arrived, mined });
  return { arrived, mined };
}

async function toldOf(reader: EventReader, { arrived, mined }: { arrived: Announcement[]; mined: string[] }) {
  await reader.told('PENDING', hashesOf(arrived));
  await reader.told('CONFIRMED', mined);
  await reader.told('FINALIZED', mined);
}

export async function historyLive(trial: Trial): Promise<Row[]> {
  const run = async (isOn: boolean) => {
    const node = await trial.startNode(settingsOf(isOn));
    const reader = await trial.follow(node);
    await flow(trial, node, reader, trial.scaled(WARM_UP_TXS), PER_SECOND);
    const [stall, cpu] = [await startStallClock(node), node.startCpuClock()];
    const { arrived } = await flow(trial, node, reader, trial.scaled(TIMED_TXS), PER_SECOND);
    const figures = {
      cpu: (1000 * cpu()) / arrived.length,
      delay: median(arrived.map(({ tx, at }) => reader.toldAt('PENDING', tx.hash) - at)),
      stall: await stall(),
    };
    reader.stop();
    await node.stop();
    return figures;
  };
  const runs = await trial.repeat(async () => ({ on: await run(true), off: await run(false) }));
  const [on, off] = [runs.map((each) => each.on), runs.map((each) => each.off)];
  const medians = (field: 'cpu' | 'delay') => ({
    figure: medianOf(on, field),
    against: 'history off',
    baseline: medianOf(off, field),
  });
  const longest = (side: typeof on) => Math.max(...side.map(({ stall }) => stall));
  return [
    { measure: 'CPU for each transaction, at 200 a second', unit: 'µs', ...medians('cpu'), target: { atMost: 1.3 } },
    { measure: 'Announcement to a subscriber, median', unit: 'ms', ...medians('delay'), target: { atMost: 2 } },
    { measure: 'Longest event-loop stall meanwhile', figure: longest(on), baseline: longest(off), ...STALL },
  ];
}

/** Passes transactions through a node. */
async function store(trial: Trial, node: Server, count: number, perSecond = STORING_PER_SECOND) {
  const reader = await trial.follow(node);
  const stall = await startStallClock(node);
  const passed = await flow(trial, node, reader, trial.scaled(count), perSecond);
  reader.stop();
  return { ...passed, after: reader.start, stall: await stall() };
}

/** Gives the longest stall while a new subscriber is told all of that again. */
async function replay(trial: Trial, node: Server, stored: Awaited<ReturnType<typeof store>>): Promise<number> {
  const stall = await startStallClock(node);
  const reader = await trial.follow(node, { after: stored.after });
  await toldOf(reader, stored);
  reader.stop();
  return stall();
}

async function isKept(node: Server, hash: string | undefined): Promise<boolean> {
  const answer = await node.post(JSON.stringify({ query: `{ eventsOf(hash: "${hash}") { kind } }` }));
  return dataOf<{ eventsOf: unknown[] }>(Buffer.concat(answer)).eventsOf.length > 0;
}

export async function historyDisk(trial: Trial): Promise<Row[]> {
  const folder = trial.folder();
  const settings = { ...settingsOf(true), DataDir: folder.path };
  const writer = await trial.startNode(settings);
  const stored = await store(trial, writer, STORED_TXS);
  await writer.stop();
  const { bytes } = folder;

  // A new process has none of those events in memory.
  const replayer = await trial.startNode(settings);
  const replaying = await replay(trial, replayer, stored);
  await replayer.stop();

  const pruner = await trial.startNode({ ...settings, HistoryMaxSize: Math.max(bytes, LEAST_MAX_SIZE) });
  const prune = async (share: number, count: number, perSecond: number) => {
    const stalls: number[] = [];
    await pruner.until('rid of its oldest transactions', async () => {
      stalls.push((await store(trial, pruner, count, perSecond)).stall);
      return !(await isKept(pruner, stored.mined[Math.floor(stored.mined.length * share)]));
    });
    return Math.max(...stalls);
  };
  const pruning = await prune(1 / 4, TIMED_TXS, PER_SECOND);
  const pruningFast = await prune(1 / 2, STORED_TXS / 2, STORING_PER_SECOND);
  await pruner.stop();

  const bare = await trial.startNode(settingsOf(false));
  const slowly = await store(trial, bare, TIMED_TXS, PER_SECOND);
  const without = await store(trial, bare, STORED_TXS);
  const fromMemory = await replay(trial, bare, await store(trial, bare, STORED_TXS / 10));

  const count = stored.mined.length;
  const stallWhile = (what: string, figure: number, baseline: number): Row => {
    return { measure: `Longest event-loop stall while ${what}`, figure, baseline, ...STALL };
  };
  return [
    {
      measure: `Disk for each of ${count.toLocaleString('en-US')} transactions`,
      unit: 'bytes',
      figure: bytes / count,
      against: 'its signed bytes',
      baseline: sum(stored.arrived.map(({ tx }) => tx.signedBytes)) / stored.arrived.length,
      target: { limit: 1200 },
    },
    stallWhile('replaying them from disk', replaying, fromMemory),
    stallWhile('pruning, at 200 a second', pruning, slowly.stall),
    stallWhile('writing 2,000 a second', stored.stall, without.stall),
    stallWhile('pruning as many', pruningFast, without.stall),
  ];
}

/** The cold load is over when the node serves the pool, and a subscriber hears of the next transaction. */
export async function historyLoad(trial: Trial): Promise<Row[]> {
  const run = async (isOn: boolean) => {
    const node = await trial.startGated({ ...PROMPT, ...settingsOf(isOn) });
    const [start, cpu] = [now(), node.startCpuClock()];
    await trial.poll(node);
    const served = now() - start;
    const hash = hashesOf(await trial.ethereum.call('arrive', 1, []));
    const reader = await trial.follow(node, { filter: { hash } });
    await trial.ethereum.call('announce', hash, node.urls);
    await reader.told('PENDING', hash);
    const figures = { served, told: now() - start, cpu: cpu(), memory: node.memory('peak') };
    reader.stop();
    await node.stop();
    return figures;
  };
  const runs = await trial.repeat(async () => ({ on: await run(true), off: await run(false) }));
  const rows = [
    ['served', 'Cold load, until the whole pool is served', 'ms'],
    ['told', 'Cold load, until a subscriber is told of the next transaction', 'ms'],
    ['cpu', 'CPU until then', 'ms'],
    ['memory', 'Peak memory until then', 'MB'],
  ] as const;
  return rows.map(([field, measure, unit]) => ({
    measure,
    unit,
    figure: median(runs.map(({ on }) => on[field])),
    against: 'history off',
    baseline: median(runs.map(({ off }) => off[field])),
  }));
}
