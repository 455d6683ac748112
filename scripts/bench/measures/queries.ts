import { setTimeout as sleep } from 'node:timers/promises';
import {
  between,
  byHash,
  bySender,
  type Query,
  topTen,
  unchanging,
  wholePool,
  withDirective,
} from '../drive/answers.js';
import type { Load } from '../drive/load.js';
import type { Server } from '../drive/server.js';
import { startStallClock } from '../drive/stall-probe.js';
import type { Row } from '../report.js';
import { medianOf, percentile } from '../statistics.js';
import { NO_MORE_POLLS, PROMPT, type Trial } from '../trial.js';

const RUN_MS = 1000;
const SENDERS_ASKED_FOR = 200;
const PROBES_PER_SECOND = 500;
/** Enough of the dearest to hold the top ten at any moment of one churn. */
const DEAREST_TRACKED = 50;

/** Queries for many senders and hashes, so that no server can live on one cached answer. */
export async function sampleQueries(trial: Trial): Promise<Record<'top' | 'senders' | 'hashes', Query[]>> {
  const dearest = await trial.ethereum.call('dearest', 10);
  const senders = await trial.ethereum.call('recentSenders', Math.min(SENDERS_ASKED_FOR, Math.ceil(trial.size / 50)));
  return {
    top: [topTen(() => unchanging(dearest))],
    senders: senders.map(bySender),
    hashes: senders.flatMap((txs) => txs.slice(0, 1)).map(byHash),
  };
}

export async function checkedThroughput(trial: Trial, load: Load): Promise<number> {
  const perSecond = await load.throughput(trial.scaled(RUN_MS));
  load.check();
  return perSecond;
}

export async function queries(trial: Trial): Promise<Row[]> {
  const node = await trial.startNode(NO_MORE_POLLS);
  const { top, senders, hashes } = await sampleQueries(trial);
  const kinds = {
    'Top-10': top,
    'By-sender': senders,
    'By-hash': hashes,
    'By-hash `@include`': hashes.map(withDirective),
  };
  const answers = [];
  for (const query of Object.values(kinds).flat()) {
    answers.push({ body: query.body, answer: String(await trial.ask(node, query)) });
  }
  const plainUrl = await trial.startBaselines().call('servePlainRoute', answers);

  const rows: Row[] = [];
  for (const [kind, asked] of Object.entries(kinds)) {
    const [ours, plain] = [trial.loadOn(node.url, asked), trial.loadOn(plainUrl, asked)];
    const run = async () => ({
      ours: await checkedThroughput(trial, ours),
      plain: await checkedThroughput(trial, plain),
    });
    await run();
    const runs = await trial.repeat(run);
    rows.push({
      measure: `${kind} queries`,
      unit: 'a second',
      figure: medianOf(runs, 'ours'),
      against: 'plain Fastify',
      baseline: medianOf(runs, 'plain'),
      target: { atLeast: 0.7 },
    });
  }
  return rows;
}

export async function busy(trial: Trial): Promise<Row[]> {
  const node = await trial.startGated(PROMPT);
  await trial.poll(node);
  await checkedThroughput(trial, trial.loadOn(node.url, Object.values(await sampleQueries(trial)).flat()));
  const runs = await trial.repeat(() => idleThenBusy(trial, node));
  return [
    {
      measure: 'p99 query latency during a poll, a block and a whole-pool query',
      unit: 'ms',
      figure: medianOf(runs, 'busyP99'),
      against: 'idle',
      baseline: medianOf(runs, 'idleP99'),
    },
    {
      measure: 'Longest event-loop stall in all those runs',
      unit: 'ms',
      figure: Math.max(...runs.map((run) => run.busyStall)),
      against: 'idle',
      baseline: Math.max(...runs.map((run) => run.idleStall)),
      target: { limit: 50 },
    },
  ];
}

async function idleThenBusy(trial: Trial, node: Server) {
  const { ethereum, size } = trial;
  const readPool = async () => ({
    dearest: await ethereum.call('dearest', DEAREST_TRACKED),
    hashes: await ethereum.call('hashes', 'pending'),
  });
  const before = await readPool();
  let after = before;
  const top = topTen(() => between(before.dearest, after.dearest, (tx) => tx.hash));
  const whole = wholePool('pending', () => between(before.hashes, after.hashes, (hash) => hash));
  const { senders, hashes } = await sampleQueries(trial);
  const load = trial.loadOn(
    node.url,
    senders.flatMap((query, index) => [top, query, ...hashes.slice(index, index + 1)]),
  );

  const probe = async (work: () => Promise<unknown>) => {
    const stall = await startStallClock(node);
    const p99 = percentile(await load.latencies(PROBES_PER_SECOND, work), 0.99);
    return { p99, stall: await stall() };
  };
  await trial.readyToPoll(node);
  const idle = await probe(() => sleep(trial.scaled(RUN_MS)));
  let listing: Uint8Array[] = [];
  const loaded = await probe(async () => {
    const churn = { mined: Math.min(200, Math.ceil(size / 20)), discarded: Math.ceil(size / 100) };
    [listing] = await Promise.all([node.post(whole.body), trial.poll(node, churn)]);
  });

  after = await readPool();
  load.check();
  whole.check(Buffer.concat(listing));
  return { idleP99: idle.p99, idleStall: idle.stall, busyP99: loaded.p99, busyStall: loaded.stall };
}
