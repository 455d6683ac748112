import type { Block } from '../pool/index.js';
import { effectiveTipOf } from '../tx/index.js';

// Tips are numbers of wei in this folder, since all that is done with them is statistics.

/** A floor is read from the tips at these percentiles of gas, so that a block and `eth_feeHistory` give the same. */
export const PERCENTILES = Array.from({ length: 21 }, (_, step) => 5 * step);
/** The floor is so many of those steps above the zero tips. It takes 5 to 10% of a block's gas to move it. */
const STEPS_UP = 2;
/** A block with less of its gas limit used has too few transactions to show what it would have refused. */
const NEARLY_EMPTY = 0.05;
const LEAST_GAS = 21_000;

/** What a block tells of the market. */
export interface BlockFloor {
  readonly number: number;
  readonly floor: number;
  readonly isNearlyEmpty: boolean;
}

/** A block as `eth_feeHistory` gives it. */
export interface BlockTips {
  readonly number: number;
  /** Its gas used over its gas limit. */
  readonly fullness: number;
  /** One for each of `PERCENTILES`. */
  readonly tips: readonly number[];
}

interface Bid {
  readonly tip: number;
  readonly gas: number;
}

/** Null for a block in which nobody tipped. */
export function floorOfTips({ number, fullness, tips }: BlockTips): BlockFloor | null {
  const floor = floorAmong(tips);
  return floor === null ? null : { number, floor, isNearlyEmpty: fullness < NEARLY_EMPTY };
}

export function floorOfBlock(block: Block): BlockFloor | null {
  const { number, gasUsed, gasLimit } = block;
  return floorOfTips({ number, fullness: gasUsed / gasLimit, tips: percentilesOf(bidsOf(block)) });
}

export function floorOfBids(bids: readonly Bid[]): number | null {
  return floorAmong(percentilesOf(bids));
}

/** A zero tip is the builder's own, or was paid for in another way, so it says nothing of what others must pay. */
function floorAmong(tips: readonly number[]): number | null {
  const step = Math.max(tips.lastIndexOf(0), 0) + STEPS_UP;
  return tips[Math.min(step, tips.length - 1)] || null;
}

/** By geth's rule: the tip of the transaction that brings the gas, summed from the cheapest, to each share. */
function percentilesOf(bids: readonly Bid[]): number[] {
  const total = bids.reduce((sum, { gas }) => sum + gas, 0);
  const sorted = bids.toSorted((a, b) => a.tip - b.tip);
  let [taken, summed] = [0, 0];
  return PERCENTILES.map((percentile) => {
    const share = Math.max(Math.floor((total * percentile) / 100), 1);
    while (summed < share && taken < sorted.length) summed += sorted[taken++]?.gas ?? 0;
    return sorted[taken - 1]?.tip ?? 0;
  });
}

/** The gas that no receipt accounts for is shared out by the gas limits, above the least that any transaction uses. */
function bidsOf({ txs, gasUsed, baseFee }: Block): Bid[] {
  let [unexplained, allowed] = [gasUsed, 0];
  for (const { tx, inclusion } of txs) {
    unexplained -= inclusion.gasUsed ?? LEAST_GAS;
    if (inclusion.gasUsed === null) allowed += Math.max(tx.gas - LEAST_GAS, 0);
  }
  const usedShare = allowed === 0 ? 0 : Math.min(Math.max(unexplained / allowed, 0), 1);
  return txs.map(({ tx, inclusion }) => ({
    // A system transaction pays not even the base fee.
    tip: Math.max(Number(effectiveTipOf(tx, baseFee)), 0),
    gas: inclusion.gasUsed ?? LEAST_GAS + Math.max(tx.gas - LEAST_GAS, 0) * usedShare,
  }));
}
