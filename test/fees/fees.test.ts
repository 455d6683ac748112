import { expect, test, vi } from 'vitest';
import { Fees } from '../../src/fees/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { blockAfter, GWEI } from '../support/txs.js';
import { plainTx } from './plain-tx.js';

const tipping = (gwei, fields = {}) =>
  plainTx({ maxPriorityFeePerGas: BigInt(gwei) * GWEI, maxFeePerGas: 1_000n * GWEI, ...fields });

/** A chain whose blocks come 12 s apart and have room for ten transfers. */
function setUp(blockFields = {}) {
  const pool = new Pool({ pendingSize: 10_000, queuedSize: 100, dropGracePeriod: 0 });
  let now = 0;
  const fees = new Fees({ pool, now: () => now });
  const pass = (milliseconds) => {
    now += milliseconds;
    pool.expire(now);
  };
  const hold = (txs) => {
    const holdings = txs.map((tx) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: now, tx }));
    pool.hold(LOCAL, holdings, now);
  };
  const mine = (txs, { after = 12_000, parent = pool.view.head, ...fields } = {}) => {
    pass(after);
    const gas = { gasLimit: 210_000, gasUsed: 21_000 * txs.length };
    pool.applyBlock(blockAfter(parent, txs, { ...gas, ...blockFields, ...fields }), now);
    return pool.view.head;
  };
  const levels = (field) => fees.estimate().levels.map((level) => level[field]);
  const lowestTip = () => Number(levels('maxPriorityFeePerGas')[0] / GWEI);
  mine([]);
  return { pool, fees, pass, hold, mine, levels, lowestTip };
}

/** One transaction for each tip from 1 to `count` gwei. */
const ladder = (count) => Array.from({ length: count }, (_, index) => tipping(index + 1));

test('advises before it has seen a block, and claims no record', () => {
  const fees = new Fees({ pool: new Pool({ pendingSize: 1, queuedSize: 1, dropGracePeriod: 0 }) });
  expect(fees.estimate()).toMatchObject({
    nextBaseFee: 0n,
    blocksScored: 0,
    levels: [70, 80, 90, 95, 99].map((confidence) => ({ confidence, hitRate: null })),
  });
  expect(fees.estimate().levels[0].maxPriorityFeePerGas).toBe(GWEI);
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

test.each([
  ['were all in the view', 4, 21],
  ['were half private', 2, 26],
])('sees a surge in the view before any block shows it, when recent blocks %s', (_, seen, expected) => {
  const { hold, mine, pass, lowestTip } = setUp();
  const txs = [1, 1, 1, 1].map((gwei) => tipping(gwei));
  hold(txs.slice(0, seen));
  mine(txs);
  expect(lowestTip()).toBe(1);

  hold(ladder(30));
  pass(1_000);
  expect(lowestTip()).toBe(expected);
});

test('leaves out of the next block what cannot be mined', () => {
  const { hold, mine, pass, lowestTip } = setUp();
  mine([tipping(1)], { gasUsed: 0 });
  // Five slots, which would fill the block if both rivals counted.
  hold(ladder(5).flatMap(({ from }) => [tipping(50, { from }), tipping(60, { from })]));
  hold(ladder(10).map(() => tipping(90, { maxFeePerGas: GWEI / 2n })));
  pass(1_000);
  expect(lowestTip()).toBe(1);
});

test('scores what callers were told halfway to the block, and not what the view showed later', () => {
  const { hold, mine, pass, levels, lowestTip } = setUp();
  const surge = ladder(30);
  pass(9_000);
  hold(surge);
  expect(lowestTip()).toBe(21);

  mine(surge.slice(-10), { after: 3_000 });
  expect(levels('hitRate')).toEqual([0, 0, 0, 0, 0]);
});

test('does not score a block in which nobody tipped, one after a gap, or those that it catches up on', () => {
  const { fees, mine, lowestTip } = setUp();
  mine([]);
  mine([tipping(0)]);
  mine([tipping(5)], { number: 50, parentHash: `0x${'1'.repeat(64)}` });
  for (let block = 0; block < 30; block++) mine([tipping(8)], { after: 20 });
  expect(fees.estimate().blocksScored).toBe(0);
  expect(lowestTip()).toBe(8);

  mine([tipping(8)]);
  expect(fees.estimate().blocksScored).toBe(1);
});

test('does not take a block from before it was watching for a private one', () => {
  const { hold, mine, pass, lowestTip } = setUp();
  mine(ladder(4), { after: 0 });
  hold(ladder(30));
  pass(1_000);
  expect(lowestTip()).toBe(21);
});

test('forgets the blocks that a reorg takes away', () => {
  const { pool, fees, mine, levels, lowestTip } = setUp({ gasUsed: 0 });
  const parent = mine([tipping(1)]);
  for (let block = 0; block < 3; block++) mine([tipping(40)]);
  expect(fees.estimate().blocksScored).toBe(4);

  mine([tipping(1)], { parent, fork: 'b' });
  expect([fees.estimate().blocksScored, levels('hitRate')[0], lowestTip()]).toEqual([1, 1, 1]);
  pool.rewind(-1, 0);
  expect(fees.estimate()).toMatchObject({ blocksScored: 0, nextBaseFee: 0n });
});

test('reads one block of the view, twice a second at most, and nothing when asked', () => {
  const { pool, fees, hold, pass } = setUp();
  const examined = vi.spyOn(pool.view, 'blockerOf');
  pass(1_000);
  hold(ladder(900));
  for (let step = 0; step < 40; step++) {
    hold(ladder(1));
    fees.estimate();
    pass(10);
  }
  expect(examined).toHaveBeenCalledTimes(10);
});
