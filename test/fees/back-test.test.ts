import { describe, expect, test } from 'vitest';
import { floorOfTips } from '../../src/fees/floor.js';
import { BLOCKS_TO_LEARN } from '../../src/fees/forecast.js';
import { dataDir, readData } from '../support/shared-data.js';
import { GethOracle } from './geth-oracle.js';
import { setUp, tipping } from './rig.js';

// 1,024 mainnet blocks, as eth_feeHistory gave them. docs/fees.md says what was tuned on which half.

const HALF = 512;
const CONFIDENCES = [70, 80, 90, 95, 99];
const GAS_LIMIT = 45_000_000;
/** A new node is judged on so many blocks. */
const FIRST_BLOCKS = 16;

function readHistory() {
  const { OldestBlock, Reward, GasUsedRatio } = JSON.parse(readData('fees/mainnet-23597734.json'));
  return Reward.map((tips, index) => ({ number: OldestBlock + index, fullness: GasUsedRatio[index], tips }));
}

/** A block with these percentiles: one transaction with next to no gas for the lowest, and one for each 5% of the gas. */
function blockOf({ number, fullness, tips }) {
  const share = Math.floor((fullness * GAS_LIMIT) / 20);
  const txs = tips.map((tip, step) => ({
    tx: tipping(0, { maxPriorityFeePerGas: BigInt(tip), maxFeePerGas: 10n ** 18n }),
    inclusion: {
      blockNumber: number,
      index: step,
      success: true,
      gasUsed: [1, share - 1][step] ?? share,
      transfers: [],
    },
  }));
  return { number, txs, gasUsed: 20 * share, gasLimit: GAS_LIMIT };
}

/** Percentiles do not show a block's three cheapest tips. The lowest one that geth would not ignore stands for them. */
function gethAdviceBefore(history, index) {
  const geth = new GethOracle();
  for (const { tips } of history.slice(index - 20, index)) {
    const lowest = tips.find((tip) => tip >= 2);
    geth.add(lowest === undefined ? [] : Array(3).fill(lowest));
  }
  return geth.suggestion;
}

/** Starts a node just before block `from`, with the `seeded` blocks before that as its fee history. */
function play(history, { from, to, seeded = BLOCKS_TO_LEARN }) {
  const { fees, mine, levels } = setUp();
  mine([], { number: history[from - 1].number, after: 0 });
  fees.seed(history.slice(Math.max(from - seeded, 0), from));
  const rounds = history.slice(from, to).flatMap((block, index) => {
    const told = levels('maxPriorityFeePerGas').map(Number);
    mine([], blockOf(block));
    const floor = floorOfTips(block)?.floor;
    return floor === undefined ? [] : { told: [...told, gethAdviceBefore(history, from + index)], floor };
  });
  return { rounds, estimate: fees.estimate() };
}

const rateOf = (rounds, rule) => rounds.filter(({ told, floor }) => told[rule] >= floor).length / rounds.length;

/** The tables in docs/fees.md. */
function report(title, rounds) {
  const gwei = (wei) => (wei / 1e9).toPrecision(2);
  const rows = [...CONFIDENCES, 'geth'].map((name, rule) => {
    const tips = rounds.map(({ told }) => told[rule]).sort((a, b) => a - b);
    const mean = tips.reduce((sum, tip) => sum + tip) / tips.length;
    return `| ${name} | ${(100 * rateOf(rounds, rule)).toFixed(1)}% | ${gwei(tips[tips.length >> 1])} | ${gwei(mean)} | ${gwei(tips.at(-1))} |`;
  });
  console.log(
    [`${title}, ${rounds.length} blocks`, '| Level | Hit rate | Median tip | Mean tip | Highest tip |', ...rows].join(
      '\n',
    ),
  );
}

function expectPromisesKept(rounds) {
  for (const [level, confidence] of CONFIDENCES.entries()) {
    expect(Math.abs(100 * rateOf(rounds, level) - confidence), `level ${confidence}`).toBeLessThanOrEqual(5);
  }
}

describe.skipIf(!dataDir).each([
  ['first', BLOCKS_TO_LEARN, HALF],
  ['second', HALF, 2 * HALF],
])('the %s half of the real blocks', (half, from, to) => {
  test('each level is within 5 points of its confidence, and its hit rate says so', () => {
    const { rounds, estimate } = play(readHistory(), { from, to });
    report(`The ${half} half`, rounds);
    expectPromisesKept(rounds);
    expect(estimate.blocksScored).toBe(rounds.length);
    for (const [level, { hitRate }] of estimate.levels.entries()) expect(hitRate).toBeCloseTo(rateOf(rounds, level), 2);
  });

  test('a new node that starts from history is as good in its first blocks', () => {
    const history = readHistory();
    const starts = Array.from({ length: (to - from) / FIRST_BLOCKS }, (_, index) => from + index * FIRST_BLOCKS);
    const [rounds, unseeded] = [BLOCKS_TO_LEARN, 0].map((seeded) =>
      starts.flatMap((start) => play(history, { from: start, to: start + FIRST_BLOCKS, seeded }).rounds),
    );
    report(`New nodes in the ${half} half`, rounds);
    report(`New nodes with no history in the ${half} half`, unseeded);
    expectPromisesKept(rounds);
  });
});
