import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { Command, Server } from '../drive/server.js';
import { startEthereum } from '../ethereum/index.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import { Trial } from '../trial.js';
import { ARRIVALS_PER_RUN, ARRIVALS_PER_SECOND } from './mesh.js';
import { checkedThroughput, sampleQueries } from './queries.js';

const ROWS = {
  load: { measure: 'Cold load', unit: 'ms', target: { atMost: 0.1 } },
  loadCpu: { measure: 'CPU for the cold load', unit: 'ms' },
  top: { measure: 'Top-10 queries', unit: 'a second', target: { atLeast: 10 } },
  senders: { measure: 'By-sender queries', unit: 'a second' },
  delay: { measure: 'Announcement to a subscriber, median', unit: 'ms', target: { atMost: 0.1 } },
  lost: { measure: 'Announcements that never reached it', unit: '%', target: { limit: 0 } },
  memory: { measure: 'Peak memory', unit: 'MB', target: { atMost: 0.5 } },
} as const;

/** Filled in as a run goes, so that a server that fails late keeps its earlier figures. */
type Figures = Map<string, number[]>;
type Recorder = (name: keyof typeof ROWS, value: number) => void;

/** How long events may trail the pool that a server reports, before they count as lost. */
const STRAGGLER_MS = 2000;
const MINED_TXS = 20;

export async function compare(trial: Trial): Promise<Row[]> {
  const { product, other } = trial.options;
  if (other === null) throw new Error('it needs --against, with the command of another server');
  const [ours, theirs]: [Figures, Figures] = [new Map(), new Map()];
  await runAll(trial, product, ours);
  await trial.stop();

  // The other server gets an Ethereum node of its own, so that both start from the same pool.
  const workload = { ...trial.options.workload, mix: 'legacy' } as const;
  const second = trial.own(new Trial(trial.options, trial.size, await startEthereum(trial.size, workload)));
  await runAll(second, other, theirs).catch((error) => console.error(`the other server did not finish: ${error}`));

  return Object.entries(ROWS).map(([name, row]) => {
    const baselines = theirs.get(name);
    return {
      ...row,
      figure: median(ours.get(name) ?? []),
      against: other.name,
      baseline: baselines ? median(baselines) : null,
    };
  });
}

async function runAll(trial: Trial, command: Command, figures: Figures): Promise<void> {
  const record: Recorder = (name, value) => figures.set(name, [...(figures.get(name) ?? []), value]);
  await trial.repeat(async () => {
    const server = await trial.startGated({ MemPoolPollingPeriod: 1000, HistoryEnabled: true }, command);
    const [start, cpu] = [now(), server.startCpuClock()];
    await trial.poll(server);
    record('load', now() - start);
    record('loadCpu', cpu());

    const queries = await sampleQueries(trial);
    for (const name of ['top', 'senders'] as const) {
      const load = trial.loadOn(server.url, queries[name]);
      await checkedThroughput(trial, load);
      record(name, await checkedThroughput(trial, load));
    }

    await trial.ethereum.call('allowPolls', server.urls, Infinity);
    await followArrivals(trial, server, record);
    record('memory', server.memory('peak'));

    // A server that cannot read the blocks has been doing less work than it should.
    await trial.synced(server, await trial.ethereum.call('churn', { mined: MINED_TXS }));
    await trial.checkWholePool(server);
    await server.stop();
  });
}

async function followArrivals(trial: Trial, server: Server, record: Recorder): Promise<void> {
  const arrive = (count: number) => trial.ethereum.call('arrive', count, [server.urls], ARRIVALS_PER_SECOND);
  const subscribers = await trial.subscribe(server.url, 1, () => arrive(1));
  const announcements = await arrive(trial.scaled(ARRIVALS_PER_RUN));
  await trial.synced(server);
  if (subscribers.missing(announcements) > 0) await sleep(STRAGGLER_MS);
  record('lost', (100 * subscribers.missing(announcements)) / announcements.length);
  record('delay', median(subscribers.delays(announcements)));
  subscribers.stop();
}
