import { expect, test } from 'vitest';
import { Projector } from '../../src/blocks/index.js';
import { Fees } from '../../src/fees/index.js';
import { Pool } from '../../src/pool/index.js';
import { GWEI } from '../support/txs.js';
import { ladder, pastBlocks, setUp, tipping } from './rig.js';

test('gives no advice before it has seen a block', () => {
  const pool = new Pool({ pendingSize: 1, queuedSize: 1, dropGracePeriod: 0 });
  const fees = new Fees({ pool, projector: new Projector({ pool }) });
  expect(fees.estimate()).toEqual({ nextBaseFee: 0n, blocksScored: 0, levels: [] });
});

test('advises before it has seen a tip, and claims no record', () => {
  const { fees, lowestTip } = setUp();
  expect(fees.estimate()).toMatchObject({
    blocksScored: 0,
    levels: [70, 80, 90, 95, 99].map((confidence) => ({ confidence, hitRate: null, inclusionRate: null })),
  });
  expect(lowestTip()).toBe(1);
});

test.each([
  ['with a base fee', 7n * GWEI, 17n * GWEI],
  ['without one', 0n, 3n * GWEI],
])('settles on the exact tip of a steady chain %s', (_, baseFee, maxFeePerGas) => {
  const { fees, mine, levels } = setUp({ baseFee, nextBaseFee: baseFee });
  for (let block = 0; block < 250; block++) mine([tipping(0), tipping(3), tipping(9)]);

  expect(fees.estimate()).toMatchObject({ nextBaseFee: baseFee, blocksScored: 250 });
  expect(new Set(levels('maxPriorityFeePerGas'))).toEqual(new Set([3n * GWEI]));
  expect(new Set(levels('maxFeePerGas'))).toEqual(new Set([maxFeePerGas]));
  expect(new Set(levels('hitRate'))).toEqual(new Set([249 / 250]));
});

test('takes no advice from a waiting tip that no block has taken', () => {
  const { hold, pass, lowestTip } = setUp();
  hold([tipping(0.000000005)]);
  pass(1000);
  expect(lowestTip()).toBe(1);
});

test('forgets a surge once the chain has gone quiet', () => {
  const { mine, levels } = setUp();
  const full = (gwei) => Array.from({ length: 10 }, () => tipping(gwei));
  mine(full(2));
  for (let block = 0; block < 12; block++) mine(full(80));
  for (let block = 0; block < 19; block++) mine([]);
  expect(levels('maxPriorityFeePerGas')[0]).toBe(80n * GWEI);
  const calm = [2, 2.2, 2.5, 3, 4].map((gwei) => BigInt(gwei * 1e9));
  mine([]);
  expect(levels('maxPriorityFeePerGas')).toEqual(calm);
  // One generous sender does not end the calm.
  mine([tipping(100)], { gasLimit: 30_000_000 });
  expect(levels('maxPriorityFeePerGas')).toEqual(calm);
});

test('a filler in each block moves neither the advice nor its score', () => {
  const { mine, levels } = setUp({ gasLimit: 1_000_000 });
  const block = (gwei) => [tipping(0.000001), ...Array.from({ length: 30 }, () => tipping(gwei))];
  for (let blocks = 0; blocks < 9; blocks++) mine(block(1));
  expect(levels('maxPriorityFeePerGas')[0]).toBe(GWEI);

  mine(block(5));
  expect(levels('hitRate')).toEqual(Array(5).fill(0.9));
});

test('one generous sender in a nearly empty block is no miss, and makes no level dearer', () => {
  const { fees, mine, levels } = setUp({ gasLimit: 30_000_000 });
  for (let block = 0; block < 20; block++) mine([tipping(block === 10 ? 500 : 1)]);
  expect(levels('hitRate')).toEqual(Array(5).fill(1));
  expect(fees.estimate().levels[4].maxPriorityFeePerGas).toBe(2n * GWEI);
});

test('follows a chain of nearly empty blocks whose least tip has risen', () => {
  const { mine, lowestTip } = setUp({ gasLimit: 30_000_000 });
  for (let block = 0; block < 80; block++) mine([tipping(block < 50 ? 1 : 30)]);
  expect(lowestTip()).toBe(30);
});

test('does not multiply a risen floor by the errors of its rise', () => {
  const { mine, levels } = setUp();
  for (let block = 0; block < 125; block++) mine([tipping(block < 100 ? 0.002 : 1)]);
  expect(levels('maxPriorityFeePerGas').map((tip) => Number(tip) / 1e9)).toEqual([1, 1.1, 1.25, 1.5, 2]);
});

test('sees a surge in the projection before any block shows it', () => {
  const { hold, mine, pass, lowestTip } = setUp();
  const calm = [1, 1, 1, 1].map((gwei) => tipping(gwei));
  hold(calm);
  pass(1_000);
  mine(calm);
  expect(lowestTip()).toBe(1);

  hold(ladder(30));
  pass(1_000);
  expect(lowestTip()).toBe(21);
});

test('is not raised by dear transactions that leave room in the block', () => {
  const { hold, mine, pass, lowestTip } = setUp();
  mine([tipping(1)], { after: 0 });
  hold([tipping(50), tipping(60)]);
  pass(1_000);
  expect(lowestTip()).toBe(1);
});

test('does not dip between a block and the projection that builds on it', () => {
  const { projector, hold, mine, pass, lowestTip } = setUp();
  for (let block = 0; block < 3; block++) mine([tipping(1)], { after: 0 });
  const surge = ladder(40);
  hold(surge);
  pass(1_000);
  const head = mine(surge.slice(-10), { after: 1 });
  expect(projector.current.head.hash).toBe(head.parentHash);
  expect(lowestTip()).toBe(21);
});

test('scores what callers were told halfway to the block, and not what the view showed later', () => {
  const { hold, mine, pass, levels, lowestTip } = setUp();
  const surge = ladder(30);
  pass(9_000);
  hold(surge);
  pass(1_000);
  expect(lowestTip()).toBe(21);

  mine(surge.slice(-10), { after: 2_000 });
  expect(levels('hitRate')).toEqual([0, 0, 0, 0, 0]);
});

test('scores no block that is untipped, follows a gap or an outage, or is read to catch up', () => {
  const { fees, mine, lowestTip } = setUp();
  mine([]);
  mine([tipping(0)]);
  mine([tipping(5)], { number: 50, parentHash: `0x${'1'.repeat(64)}` });
  mine([tipping(8)], { after: 360_000 });
  for (let block = 0; block < 30; block++) mine([tipping(8)], { after: 20 });
  // However slowly they are read.
  for (let block = 0; block < 3; block++) mine([tipping(8)], { isBackfill: true, after: block && 12_000 });
  mine([tipping(8)]);
  expect(fees.estimate().blocksScored).toBe(0);
  expect(lowestTip()).toBe(8);

  mine([tipping(8)]);
  expect(fees.estimate().blocksScored).toBe(1);
});

test('forgets the blocks that a reorg takes away', () => {
  const { pool, fees, mine, levels, lowestTip } = setUp();
  const parent = mine([tipping(1)]);
  for (let block = 0; block < 3; block++) mine([tipping(40)]);
  expect(fees.estimate().blocksScored).toBe(4);

  mine([tipping(1)], { parent, fork: 'b' });
  expect([fees.estimate().blocksScored, levels('hitRate')[0], lowestTip()]).toEqual([1, 1, 1]);
  pool.rewind(-1, 0);
  expect(fees.estimate()).toMatchObject({ blocksScored: 0, nextBaseFee: 0n });
});

test("advises from the chain's history as if it had read those blocks, and scores none of them", () => {
  const tips = Array.from({ length: 240 }, (_, index) => 1 + ((index * 7) % 31));
  const [reader, seeded] = [setUp(), setUp()];
  for (const gwei of tips) reader.mine([tipping(gwei)], { after: 0 });
  seeded.mine([], { number: 241, after: 0 });
  const history = pastBlocks(tips, 2);
  // The newest page comes first.
  for (const page of [history.slice(100), history.slice(0, 100)]) seeded.fees.seed(page);

  expect(seeded.fees.estimate()).toEqual(reader.fees.estimate());
  expect(seeded.fees.estimate().blocksScored).toBe(0);
  expect(seeded.lowestTip()).toBeGreaterThan(15);
});

test('takes nothing from history for blocks that it has read, or that are above its head', () => {
  const { fees, mine, lowestTip } = setUp();
  mine([tipping(3)]);
  fees.seed(pastBlocks([90, 90, 90], 2));
  expect(lowestTip()).toBe(3);
});
