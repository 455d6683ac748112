import { setTimeout as sleep } from 'node:timers/promises';
import { EXODUS } from '../../../src/pool/limits.js';
import type { Row } from '../report.js';
import { median, medianOf } from '../statistics.js';
import { PROMPT, type Trial } from '../trial.js';

const WARM_POLLS = 5;
const ALLOWED_BYTES_PER_TX = 1500;
const POOLS_PASSED = 10;

export async function poll(trial: Trial): Promise<Row[]> {
  const parse = await parseCpu(trial);
  const idle = await idleMemory(trial);
  const turns = await trial.repeat(async (isLast) => ({
    off: await costOfPolls(trial, false, isLast),
    on: await costOfPolls(trial, true, isLast),
  }));
  const [runs, withHistory] = [turns.map(({ off }) => off), turns.map(({ on }) => on)];

  const { calldataBytes } = await trial.ethereum.call('totals');
  const parsing = { unit: 'ms', against: '`JSON.parse`', baseline: parse };
  return [
    { measure: 'CPU for a poll, 1% changed', figure: medianOf(runs, 'warm'), ...parsing, target: { atMost: 0.35 } },
    { measure: 'The same with history', figure: medianOf(withHistory, 'warm'), ...parsing, target: { atMost: 0.35 } },
    { measure: 'CPU for the cold poll', figure: medianOf(runs, 'cold'), ...parsing, target: { atMost: 2.5 } },
    {
      measure: `Peak memory over an idle node's ${Math.round(idle)} MB`,
      unit: 'MB',
      figure: medianOf(runs, 'memory') - idle,
      against: '1.5 KB each, plus calldata',
      baseline: (trial.size * ALLOWED_BYTES_PER_TX + calldataBytes) / 1e6,
      target: { atMost: 1 },
    },
  ];
}

async function costOfPolls(trial: Trial, hasHistory: boolean, checksWholePool: boolean) {
  const node = await trial.startGated({ ...PROMPT, HistoryEnabled: hasHistory });
  const cpuOfPoll = async (discarded: number) => {
    const cpu = node.startCpuClock();
    await trial.poll(node, { discarded });
    await trial.readyToPoll(node);
    return cpu();
  };
  const cold = await cpuOfPoll(0);
  const warm: number[] = [];
  while (warm.length < trial.scaled(WARM_POLLS)) warm.push(await cpuOfPoll(Math.ceil(trial.size / 100)));
  const memory = node.memory('peak');
  // Every poll was checked by its counts. Listing the pool takes longer than the rest of the run.
  if (checksWholePool) await trial.checkWholePool(node);
  await node.stop();
  return { cold, warm: median(warm), memory };
}

async function parseCpu(trial: Trial): Promise<number> {
  const baselines = trial.startBaselines();
  const { rpcUrl } = await trial.ethereum.call('open');
  const times = await baselines.call('parseSnapshot', rpcUrl, trial.options.repeats);
  await baselines.stop();
  return median(times);
}

async function idleMemory(trial: Trial): Promise<number> {
  const node = await trial.launch(await trial.ethereum.call('open', { empty: true }), PROMPT);
  await node.until('healthy', (stat) => stat.healthy);
  const memory = node.memory('now');
  await node.stop();
  return memory;
}

/** Between polls a fifth of the pool is mined and a fifth discarded. Any faster would look like a restarted node. */
export async function turnover(trial: Trial): Promise<Row[]> {
  const node = await trial.startGated(PROMPT);
  await trial.poll(node);
  const atFirst = node.memory('peak');
  const fifth = Math.ceil(trial.size / 5);
  const total = trial.scaled(POOLS_PASSED) * trial.size;
  const samples: { progress: number; memory: number }[] = [];
  for (let passed = 0; passed < total; ) {
    await trial.readyToPoll(node);
    passed += await trial.poll(node, { mined: fifth, discarded: fifth });
    samples.push({ progress: passed / total, memory: node.memory('now') });
    if (trial.size >= EXODUS.poolSize) await sleep(EXODUS.window);
  }
  const peak = node.memory('peak');
  await trial.checkWholePool(node);

  const during = (from: number, to: number) => {
    const later = samples.filter(({ progress }) => progress > from);
    // In a short run, one poll may span the whole stretch.
    return median(later.filter(({ progress }, index) => index === 0 || progress <= to).map(({ memory }) => memory));
  };
  return [
    {
      measure: 'Memory during the 9th and 10th pools to pass through',
      unit: 'MB',
      figure: during(0.8, Infinity),
      against: 'the 5th and 6th',
      baseline: during(0.4, 0.6),
      target: { atMost: 1.1 },
    },
    {
      measure: 'Peak memory in all that time, with a full event log and remembered verdicts',
      unit: 'MB',
      figure: peak,
      against: 'after the first poll',
      baseline: atFirst,
    },
  ];
}
