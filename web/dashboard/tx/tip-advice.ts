import type { FeeEstimate } from '../../../src/client/types.js';
import type { StoryTx } from './story.js';

/** The level of the fee advice that a replacement aims at. */
export const CONFIDENCE = 90;

/** A tip is far under the advice when that is more than this many times as much. */
const FAR_UNDER = 2n;

export interface Market {
  feeEstimate: Pick<FeeEstimate, 'nextBaseFee' | 'levels'>;
  nextBlocks: { full: boolean; lowestTip: string | null }[];
  /** The waiting transactions with the nonce before this one. */
  earlier: { hash: string; replacedBy: string | null; expectedBlock: number | null }[];
}

export interface Price {
  readonly name: string;
  readonly now: bigint;
  readonly needed: bigint;
}

export type TipAdvice =
  | { readonly kind: 'gap' | 'funds' | 'enough' | 'no-room' | 'no-advice' }
  | { readonly kind: 'earlier'; readonly hash: string | null }
  | { readonly kind: 'raise'; readonly prices: Price[]; readonly bump: number };

const max = (...values: bigint[]) => values.reduce((a, b) => (a > b ? a : b));

/** To three digits, which is how it is shown. A price that was rounded down could be refused. */
function roundedUp(wei: bigint): bigint {
  const step = 10n ** BigInt(Math.max(String(wei).length - 3, 0));
  return ((wei + step - 1n) / step) * step;
}

function replacementFor(tx: StoryTx, tip: bigint, baseFee: bigint, headroom: bigint): TipAdvice {
  const bump = tx.type === 3 ? 100 : 10;
  const price = (name: string, old: string, least: bigint): Price => {
    const now = BigInt(old);
    return { name, now, needed: roundedUp(max(least, now + 1n, (now * BigInt(100 + bump) + 99n) / 100n)) };
  };
  // All of a gas price is paid, so it gets no room for the base fee to rise.
  if (tx.type < 2) return { kind: 'raise', bump, prices: [price('Gas price', tx.maxFeePerGas, baseFee + tip)] };
  const newTip = price('Tip', tx.maxPriorityFeePerGas, tip);
  const prices = [newTip, price('Fee cap', tx.maxFeePerGas, headroom + newTip.needed)];
  if (tx.maxFeePerBlobGas) prices.push(price('Blob fee cap', tx.maxFeePerBlobGas, 0n));
  return { kind: 'raise', bump, prices };
}

/** What would get a waiting transaction into the next block. */
export function tipAdviceFor(tx: StoryTx, { feeEstimate, nextBlocks: [next], earlier }: Market): TipAdvice {
  if (tx.blocker === 'NONCE_GAP') return { kind: 'gap' };
  if (tx.blocker === 'INSUFFICIENT_FUNDS') return { kind: 'funds' };
  const before = earlier.find(({ replacedBy }) => replacedBy === null);
  const fits = tx.expectedBlock === 1;
  if (!fits && (tx.blocker === 'BEHIND_UNDERPRICED' || (before && before.expectedBlock !== 1))) {
    return { kind: 'earlier', hash: before?.hash ?? null };
  }

  const baseFee = BigInt(feeEstimate.nextBaseFee);
  const level = feeEstimate.levels.find(({ confidence }) => confidence >= CONFIDENCE);
  if (!level) return { kind: 'no-advice' };
  const advised = BigInt(level.maxPriorityFeePerGas);
  // The projection takes any tip while there is room, and builders do not.
  if (fits && BigInt(tx.effectiveTip) * FAR_UNDER >= advised) return { kind: 'enough' };
  const tip = max(advised, next?.full && next.lowestTip !== null ? BigInt(next.lowestTip) + 1n : 0n);
  if (tx.blocker === null && BigInt(tx.effectiveTip) >= tip) return { kind: 'no-room' };
  return replacementFor(tx, tip, baseFee, max(baseFee, BigInt(level.maxFeePerGas) - advised));
}
