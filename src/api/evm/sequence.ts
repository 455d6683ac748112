import type { Head, TxState } from '../../pool/index.js';
import { hasSlot, sizeOf, type Tx } from '../../tx/index.js';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { cannotSimulate } from './unanswerable.js';

/** What one simulation runs: `earlier` by nonce, and then `tx`, in the block after `head`. */
export interface Sequence {
  readonly head: Head;
  readonly earlier: readonly Tx[];
  readonly tx: Tx;
}

/** The leading rival of each nonce from the sender's next one up to that of `tx`. `waiting` is the sender's, by nonce. */
export function earlierOf(tx: Tx, waiting: readonly TxState[], nextNonce: number): Tx[] {
  if (tx.nonce < nextNonce) throw cannotSimulate(`its nonce ${tx.nonce} has been spent, so it can never be mined`);
  const earlier: Tx[] = [];
  // The dearest comes first within a slot.
  for (const { tx: one } of waiting) {
    if (one.nonce >= tx.nonce) break;
    if (one.nonce === nextNonce + earlier.length && hasSlot(one)) earlier.push(one);
  }
  const missing = nextNonce + earlier.length;
  if (missing < tx.nonce) {
    throw cannotSimulate(`the sender's nonce ${missing} is missing, and must run first`);
  }
  return earlier;
}

/** Throws unless the sequence can be put to the Ethereum node as it is. */
export function checkSequence({ head, earlier, tx }: Sequence, limits: Limits): void {
  const txs = [...earlier, tx];
  for (const one of txs) {
    const which = one === tx ? 'it' : `the sender's earlier transaction ${one.hash}`;
    // Without the signed bytes we lack its access list and its authorizations.
    if (!hasSlot(one) || (one.raw === null && one.type > 0)) {
      throw cannotSimulate(`${which} is of type ${one.type}, and has fields that this node cannot read`);
    }
    if (one.gas > head.gasLimit) throw cannotSimulate(`${which} asks for more gas than a block's ${head.gasLimit}`);
  }
  if (earlier.length > limits.simulatedNonces) {
    throw limitExceeded(`it has ${earlier.length} earlier nonces to run first`, limits.simulatedNonces);
  }
  if (gasLimitOf(txs) > limits.simulatedGas) {
    throw limitExceeded('with its earlier nonces it asks for too much gas', limits.simulatedGas);
  }
  if (txs.reduce((sum, one) => sum + sizeOf(one), 0) > limits.simulatedBytes) {
    throw limitExceeded('with its earlier nonces it has too many bytes', limits.simulatedBytes);
  }
}

export function gasLimitOf(txs: readonly Tx[]): number {
  return txs.reduce((sum, { gas }) => sum + gas, 0);
}
