import { BLOB_TYPE, detailsOf, isSigned, type Tx } from '../tx/index.js';
import { type Entry, isInView } from './entry.js';
import type { Blocker, Head } from './types.js';

export function blockerOf({ account, place, state, tx }: Entry, head: Head | null): Blocker | null {
  if (!isInView(place) || !isSigned(tx)) return null;
  if (state.replacedBy !== null) return 'OUTBID_BY_RIVAL';
  // Some clients queue for fees or funds alone, so a gap is certain only once the sender's nonce is known.
  if (place === 'queued' && account.nonceIsCurrent && !account.isUsed(tx.nonce)) return 'NONCE_GAP';
  if (head === null) return null;
  if (tx.maxFeePerGas < head.nextBaseFee) return 'FEE_BELOW_BASE';
  if (isUnderBlobFee(tx, head)) return 'BLOB_FEE_BELOW_BASE';
  if (tx.nonce >= (account.funds?.unpaid?.tx.nonce ?? Infinity)) return 'INSUFFICIENT_FUNDS';
  return account.hasUnderpricedBelow(tx.nonce, head, isUnderpriced) ? 'BEHIND_UNDERPRICED' : null;
}

export function isUnderpriced(tx: Tx, head: Head | null): boolean {
  return head !== null && (tx.maxFeePerGas < head.nextBaseFee || isUnderBlobFee(tx, head));
}

function isUnderBlobFee(tx: Tx, { nextBlobBaseFee }: Head): boolean {
  if (tx.type !== BLOB_TYPE || nextBlobBaseFee === undefined) return false;
  return (detailsOf(tx).maxFeePerBlobGas ?? nextBlobBaseFee) < nextBlobBaseFee;
}
