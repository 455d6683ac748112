import { onTestFinished } from 'vitest';
import { Projector } from '../../src/blocks/index.js';
import { PERCENTILES } from '../../src/fees/floor.js';
import { Fees } from '../../src/fees/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { blockAfter, GWEI } from '../support/txs.js';
import { plainTx } from './plain-tx.js';

export const tipping = (gwei, fields = {}) =>
  plainTx({ maxPriorityFeePerGas: BigInt(Math.round(gwei * 1e9)), maxFeePerGas: 1_000n * GWEI, ...fields });

/** One transaction for each tip from 1 to `count` gwei. */
export const ladder = (count) => Array.from({ length: count }, (_, index) => tipping(index + 1));

/** Blocks as `eth_feeHistory` gives them, in each of which everybody paid one tip. */
export const pastBlocks = (gweis, first) =>
  gweis.map((gwei, index) => ({ number: first + index, fullness: 0.5, tips: PERCENTILES.map(() => gwei * 1e9) }));

/** The real pool, projector and advice, at block 1 of a chain whose blocks come 12 s apart and fit ten transfers. */
export function setUp(blockFields = {}) {
  const pool = new Pool({ pendingSize: 200_000, queuedSize: 100, dropGracePeriod: 0 });
  let now = 0;
  const projector = new Projector({ pool, now: () => now });
  onTestFinished(() => projector.stop());
  const fees = new Fees({ pool, projector, now: () => now });
  const pass = (milliseconds) => {
    now += milliseconds;
    pool.expire(now);
  };
  const hold = (txs, listed = 'pending') => {
    const holdings = txs.map((tx) => ({ hash: tx.hash, listed, firstSeenAt: now, tx }));
    pool.hold(LOCAL, holdings, now);
  };
  const mine = (txs, { after = 12_000, parent = pool.view.head, isBackfill = false, ...fields } = {}) => {
    pass(after);
    const gas = { gasLimit: 210_000, gasUsed: 21_000 * txs.length };
    pool.applyBlock(blockAfter(parent, txs, { ...gas, ...blockFields, ...fields }), now, isBackfill);
    return pool.view.head;
  };
  const levels = (field) => fees.estimate().levels.map((level) => level[field]);
  const lowestTip = () => Number(levels('maxPriorityFeePerGas')[0]) / 1e9;
  mine([]);
  return { pool, projector, fees, now: () => now, pass, hold, mine, levels, lowestTip };
}
