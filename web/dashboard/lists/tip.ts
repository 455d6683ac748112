import type { ListedTx } from './queries.js';

type Priced = Pick<ListedTx, 'maxFeePerGas' | 'maxPriorityFeePerGas' | 'effectiveTip'>;

/** What a builder gets at `baseFee`, or else at the next one. Null if the fee cap does not cover that fee. */
export function tipOf({ maxFeePerGas, maxPriorityFeePerGas, effectiveTip }: Priced, baseFee?: string): string | null {
  const left = baseFee === undefined ? BigInt(effectiveTip) : BigInt(maxFeePerGas) - BigInt(baseFee);
  if (left < 0n) return null;
  return left < BigInt(maxPriorityFeePerGas) ? String(left) : maxPriorityFeePerGas;
}
