import { isSigned } from '../tx/index.js';
import { type Entry, isInView } from './entry.js';
import type { Blocker, Head } from './types.js';

export function blockerOf({ account, place, state, tx }: Entry, head: Head | null): Blocker | null {
  if (!isInView(place) || !isSigned(tx)) return null;
  if (state.replacedBy !== null) return 'OUTBID_BY_RIVAL';
  const isUnderpriced = head !== null && tx.maxFeePerGas < head.nextBaseFee;
  // Some clients queue for the fee alone, so a gap is certain only once the sender's nonce is known.
  if (place === 'queued' && !account.isSlotless && (account.nonceIsCurrent || !isUnderpriced)) return 'NONCE_GAP';
  if (isUnderpriced) return 'FEE_BELOW_BASE';
  return head !== null && account.hasUnderpricedBelow(tx.nonce, head.nextBaseFee) ? 'BEHIND_UNDERPRICED' : null;
}
