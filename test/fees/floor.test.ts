import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { floorOfBlock, floorOfTips } from '../../src/fees/floor.js';
import { effectiveTipOf, txFromRpc } from '../../src/tx/index.js';
import { dataDir, readData } from '../support/shared-data.js';
import { blockAfter } from '../support/txs.js';
import { tipping } from './rig.js';

/** Each bid is a tip in gwei, a gas limit, and the gas used if there is a receipt. */
function floorOf(bids, gasUsed = bids.reduce((sum, [, , used]) => sum + used, 0)) {
  const txs = bids.map(([gwei, gas, used = null]) => ({ tx: tipping(gwei, { gas }), inclusion: { gasUsed: used } }));
  const found = floorOfBlock(blockAfter(null, [], { txs, gasUsed }));
  return found && found.floor / 1e9;
}
const transfers = (count, gwei) => Array(count).fill([gwei, 21_000, 21_000]);

test.each([
  ['fillers with under a tenth of the gas', [...transfers(9, 0.001), ...transfers(91, 2)], 2],
  ['cheap transactions with a tenth of it', [...transfers(10, 0.5), ...transfers(90, 2)], 0.5],
  ['one large cheap transaction', [[0.5, 900_000, 800_000], ...transfers(90, 2)], 0.5],
  ['a filler with a large gas limit', [[0.001, 9_000_000, 21_000], ...transfers(90, 2)], 2],
  ['many zero tips and then fillers', [...transfers(40, 0), ...transfers(4, 0.001), ...transfers(56, 2)], 2],
  ['almost only zero tips', [...transfers(99, 0), ...transfers(1, 3)], 3],
  ['one transaction', transfers(1, 3), 3],
  ['only zero tips', transfers(5, 0), null],
  ['nothing', [], null],
])('the floor of a block with %s', (_, bids, floor) => {
  expect(floorOf(bids)).toBe(floor);
});

test.each([
  ['a little', 30_000, 2],
  ['much', 900_000, 0.5],
])('a transaction with no receipt has the gas that the others leave, when that is %s', (_, used, floor) => {
  expect(floorOf([[0.5, 1_000_000], ...transfers(90, 2)], 90 * 21_000 + used)).toBe(floor);
});

test('a system transaction under the base fee counts as a zero tip', () => {
  const block = blockAfter(null, [tipping(0, { maxFeePerGas: 0n }), tipping(2)]);
  expect(floorOfBlock(block).floor).toBe(2e9);
});

test('an empty block of the fee history has no floor', () => {
  expect(floorOfTips({ number: 1, fullness: 0, tips: Array(21).fill(0) })).toBeNull();
});

describe.skipIf(!dataDir)('real blocks, which have no receipts', () => {
  function read(name) {
    const json = JSON.parse(readData(`mainnet-blocks/${name}`));
    const txs = json.transactions.map((tx) => ({ tx: txFromRpc(tx, 1n), inclusion: { gasUsed: null } }));
    const [number, gasUsed, gasLimit] = [json.number, json.gasUsed, json.gasLimit].map(Number);
    return { number, gasUsed, gasLimit, baseFee: BigInt(json.baseFeePerGas ?? 0), txs };
  }
  const tipsOf = ({ txs, baseFee }) => txs.map(({ tx }) => Number(effectiveTipOf(tx, baseFee))).filter(Boolean);
  const fullBlocks = () =>
    readdirSync(`${dataDir}/mainnet-blocks`)
      .map(read)
      .filter(({ gasUsed, gasLimit }) => gasUsed > 0.99 * gasLimit);

  test('a filler of 3,670 wei is not the floor of block 22431087', () => {
    const block = read('22431087.json');
    expect(Math.min(...tipsOf(block))).toBe(3_670);
    expect(floorOfBlock(block).floor).toBeGreaterThan(0.6e9);
  });

  test("a full block's floor is near the tip that a tenth of its senders paid", () => {
    const ratios = fullBlocks().map((block) => {
      const tips = tipsOf(block).sort((a, b) => a - b);
      return floorOfBlock(block).floor / tips[Math.floor(tips.length / 10)];
    });
    expect(ratios).toHaveLength(9);
    expect(Math.min(...ratios)).toBeGreaterThan(0.5);
    expect(Math.max(...ratios)).toBeLessThan(2);
  });

  test('five more fillers at 1 wei hardly move it', () => {
    const fillers = Array(5).fill({ tx: tipping(1e-9), inclusion: { gasUsed: null } });
    const ratios = fullBlocks().map((block) => {
      const filled = { ...block, txs: [...block.txs, ...fillers], gasUsed: block.gasUsed + 5 * 21_000 };
      return floorOfBlock(filled).floor / floorOfBlock(block).floor;
    });
    expect(Math.min(...ratios)).toBeGreaterThan(0.75);
  });
});
