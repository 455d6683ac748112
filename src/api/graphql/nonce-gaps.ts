import type { TxState } from '../../pool/index.js';
import { hasSlot } from '../../tx/index.js';

/** The runs of nonces that are absent between the next one and the highest in the view. `states` are by nonce. */
export function gapsIn(states: readonly TxState[], nextNonce: number): { first: string; last: string }[] {
  const gaps = [];
  // An Ethereum node that has a transaction as pending has all the nonces before it, whether or not we have seen them.
  const listed = states.findLast(
    ({ tx, sightings }) => hasSlot(tx) && sightings.some(({ listed }) => listed === 'pending'),
  );
  let expected = Math.max(nextNonce, listed?.tx.nonce ?? 0);
  // The nonce of an unknown type opens no gap, and fills one only for a later transaction that is pending.
  const lastPending = states.findLast(({ tx, status }) => hasSlot(tx) && status === 'pending')?.tx.nonce ?? -1;
  for (const { tx } of states) {
    if (!hasSlot(tx) && tx.nonce >= lastPending) continue;
    if (tx.nonce > expected) gaps.push({ first: String(expected), last: String(tx.nonce - 1) });
    expected = Math.max(expected, tx.nonce + 1);
  }
  return gaps;
}
