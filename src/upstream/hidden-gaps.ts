import { type Holding, localListingOf, type TxState } from '../pool/index.js';
import { hasSlot } from '../tx/index.js';
import type { Context } from './context.js';
import { type Call, isRefusal, readNumber, unwrap } from './rpc/index.js';

/**
 * No feed says when a transaction goes back to queued. So where one is held as pending above a nonce that we do not
 * hold, the Ethereum node's pending nonce must tell whether it has that nonce. Gives the holdings that are queued now.
 */
export async function findDemoted({ pool, rpc }: Context, senders: ReadonlySet<string>): Promise<Holding[]> {
  const doubts = [...senders].flatMap((sender) => {
    const { spentBelow, txs } = pool.view.account(sender);
    const states = pendingAboveHole(txs, spentBelow);
    return states.length > 0 ? { sender, states } : [];
  });
  if (doubts.length === 0) return [];
  const outcomes = await rpc.batch(doubts.map(({ sender }): Call => ['eth_getTransactionCount', sender, 'pending']));
  const firstSeenAt = Date.now();
  return doubts.flatMap(({ states }, index) => {
    const firstLacking = pendingNonceIn(outcomes[index]);
    return states
      .filter(({ tx }) => tx.nonce > firstLacking)
      .map(({ tx }): Holding => ({ hash: tx.hash, listed: 'queued', firstSeenAt, tx }));
  });
}

function pendingAboveHole(byNonce: readonly TxState[], spentBelow: number): TxState[] {
  const held = byNonce.filter((state) => hasSlot(state.tx) && localListingOf(state) !== null);
  let hole = spentBelow;
  for (const { tx } of held) if (tx.nonce === hole) hole++;
  return held.filter((state) => state.tx.nonce > hole && localListingOf(state) === 'pending');
}

/** An endpoint that refuses the question vouches for no nonce. After any other failure, the next look-up asks again. */
function pendingNonceIn(outcome: unknown): number {
  try {
    return readNumber('the pending nonce', unwrap(outcome));
  } catch (error) {
    return isRefusal(error) ? -1 : Infinity;
  }
}
