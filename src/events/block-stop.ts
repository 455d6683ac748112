import type { LostBlock, PoolEvent } from '../pool/index.js';
import type { Cursor, Mark } from './cursor.js';

// A subscriber can be cut off among a block's CONFIRMED events, which come in the block's order. If that block is then
// lost, it must hear REORGED only of the transactions that it had got to. A cursor's `stop` names the place: twice the
// key of a transaction, plus one if that one's CONFIRMED has been told.

const keyOf = (hash: string): number => Number.parseInt(hash.slice(-12), 16);

export function stopAt({ kind, state }: PoolEvent, { phase }: Mark, isTold = true): number | undefined {
  if (phase !== 'applying') return undefined;
  return 2 * keyOf(state.tx.hash) + Number(kind === 'FINALIZED' || (kind === 'CONFIRMED' && isTold));
}

/** The highest index in the block whose CONFIRMED the cursor may be past. The events of other transactions come last. */
export function lastToldIn({ hash, txs }: LostBlock, { blockHash, stop }: Cursor): number {
  if (stop === undefined || blockHash !== hash) return Infinity;
  const index = txs.find(({ tx }) => keyOf(tx.hash) === Math.floor(stop / 2))?.inclusion.index ?? Infinity;
  return index - 1 + (stop % 2);
}
