import { now } from '../clock.js';
import type { Server } from '../drive/server.js';
import { DEFAULT_GRACE_MS, PAST_BLOCKS, Slots } from '../drive/slots.js';
import type { Hosting } from '../ethereum/endpoint.js';
import type { Row, Target } from '../report.js';
import { sum } from '../statistics.js';
import type { Trial } from '../trial.js';
import { Fates } from '../workload/fates.js';

const PER_SECOND = 12;
const BLOCKS = { toWarmUp: 6, counted: 10 };
const DAY_MS = 86_400_000;
const GETH = 'Geth/v1.17.11';
const A_THIRD: Target = { atMost: 0.333 };

interface Mode {
  name: string;
  hosting: Hosting;
  isIdle?: true;
  target: Target;
}

const MODES: readonly Mode[] = [
  { name: 'idle', hosting: { client: GETH, feed: 'bodies' }, isIdle: true, target: { limit: 40_000 } },
  { name: "geth's feed of bodies", hosting: { client: GETH, feed: 'bodies' }, target: A_THIRD },
  { name: "geth's feed of hashes", hosting: { client: GETH, feed: 'hashes' }, target: A_THIRD },
  { name: "another client's feed of bodies", hosting: { client: 'Nethermind/v1', feed: 'bodies' }, target: A_THIRD },
];

interface Pair {
  mode: Mode;
  ours: Server;
  release: Server;
}

/** Every mode runs at once, on one chain. Calls do not depend on the machine's speed, so there is only one run. */
export async function calls(trial: Trial): Promise<Row[]> {
  const { ethereum } = trial;
  const slots = new Slots(trial);
  await ethereum.call('minePast', PAST_BLOCKS, slots.seconds);
  const pairs: Pair[] = [];
  for (const mode of MODES) pairs.push(await startPair(trial, mode));
  const busy = pairs.filter(({ mode }) => !mode.isIdle);
  const feeds = busy.flatMap(({ ours, release }) => [ours.urls, release.urls]);
  const readers = await Promise.all(busy.map(({ ours }) => trial.follow(ours)));

  const fates = new Fates(trial.options.workload.seed);
  const [mined, discarded]: [string[], string[]] = [[], []];
  const passSlot = async (perSecond: number): Promise<void> => {
    const txs = await ethereum.call('drawSenders', 'pending', perSecond * slots.seconds);
    await slots.pass(txs, ({ hash }) => ethereum.call('enter', hash, feeds));
    for (const { hash } of txs) fates.add(hash);
    const ended = fates.nextBlock(perSecond === 0);
    const hashesOf = (isMined: boolean) => ended.filter((fate) => fate.isMined === isMined).map(({ hash }) => hash);
    await ethereum.call('settle', hashesOf(true), hashesOf(false));
    mined.push(...hashesOf(true));
    discarded.push(...hashesOf(false));
  };

  for (let block = 0; block < trial.scaled(BLOCKS.toWarmUp); block++) await passSlot(PER_SECOND);
  const servers = pairs.flatMap(({ ours, release }) => [ours, release]);
  for (const { urls } of servers) await ethereum.call('takeCalls', urls);
  const start = now();
  for (let block = 0; block < trial.scaled(BLOCKS.counted); block++) await passSlot(PER_SECOND);
  const days = (now() - start) / DAY_MS;
  const dailyCallsOf = async (name: string, { urls }: Server): Promise<number> => {
    const counts = [...(await ethereum.call('takeCalls', urls))].sort(([, a], [, b]) => b - a);
    console.error(`${name}: ${counts.map(([method, count]) => `${count} ${method}`).join(', ')}`);
    return sum(counts.map(([, count]) => count)) / days;
  };
  const rows: Row[] = [];
  for (const { mode, ours, release } of pairs) {
    const traffic = mode.isIdle ? mode.name : `at ${PER_SECOND} a second, with ${mode.name}`;
    rows.push({
      measure: `Calls a day without txpool, ${traffic}`,
      unit: '',
      figure: await dailyCallsOf(mode.name, ours),
      against: 'the first release',
      baseline: await dailyCallsOf(`${mode.name}, the first release`, release),
      target: mode.target,
    });
  }

  // Blocks go on, or the monitors would take the chain for quiet and look sooner.
  const isSettled = async (server: Server): Promise<boolean> => {
    const { pendingPoolSize, queuedPoolSize } = await server.stat();
    return pendingPoolSize + queuedPoolSize === 0;
  };
  const deadline = now() + trial.options.patienceMs;
  do {
    if (now() > deadline) throw new Error('a monitor still shows transactions that have left the pool');
    await passSlot(0);
  } while ((await Promise.all(servers.map(isSettled))).includes(false));
  for (const reader of readers) {
    await reader.told('PENDING', [...mined, ...discarded]);
    await reader.told('CONFIRMED', mined);
    await reader.told('DROPPED', discarded);
    if (reader.count !== 2 * (mined.length + discarded.length)) throw new Error('a subscriber was told too much');
  }
  return rows;
}

async function startPair(trial: Trial, mode: Mode): Promise<Pair> {
  const start = async (command = trial.options.product): Promise<Server> => {
    const urls = await trial.ethereum.call('open', { hosting: mode.hosting });
    const settings = {
      HistoryEnabled: true,
      DataDir: trial.folder().path,
      DropGracePeriod: trial.scaled(DEFAULT_GRACE_MS),
    };
    const server = await trial.launch(urls, settings, command);
    await server.until('following the feed', async ({ healthy }) => healthy && trial.ethereum.call('hasFeed', urls));
    return server;
  };
  const [ours, release] = await Promise.all([start(), start(trial.options.release)]);
  return { mode, ours, release };
}
