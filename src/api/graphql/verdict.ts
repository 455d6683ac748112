import { depthOf } from '../../events/index.js';
import type { BlockRef, TxState, View } from '../../pool/index.js';
import { hasSlot } from '../../tx/index.js';
import { isMined, isWaiting, mayYetBeMined, stateOfReplaced } from '../lookup/states.js';

/** What a `waitForTx` waits for. */
export interface Goal {
  readonly hash: string;
  readonly confirmations: number;
  readonly final: boolean;
  readonly followReplacement: boolean;
}

/** The answer to a wait, if it is due. `keptRival` was mined with the same nonce, and is not from the view. */
export function verdictOf(goal: Goal, view: View, state: TxState, keptRival: TxState | null): TxState | null {
  const isDeep = (block: BlockRef | null, isFinal = false) =>
    block !== null &&
    depthOf(block.blockNumber, view.head) >= goal.confirmations &&
    (!goal.final || isFinal || block.blockNumber <= view.finalized);

  if (isMined(state)) return isDeep(state.inclusion, state.final) ? state : null;

  const rivals = hasSlot(state.tx) ? view.slot(state.tx.from, state.tx.nonce) : [];
  const inView = (hash?: string) => rivals.some(({ tx }) => tx.hash === hash);
  const winner = rivals.find(isMined) ?? (inView(keptRival?.tx.hash) ? null : keptRival);
  if (winner !== null) {
    if (!isDeep(winner.inclusion, winner.final)) return null;
    return goal.followReplacement ? winner : stateOfReplaced(state, winner);
  }

  if (state.status !== 'dropped') return null;
  if (mayYetBeMined(state)) {
    // While a rival waits, as after a reorg, a block is still to decide the slot.
    const awaitsRival = (goal.confirmations > 1 || goal.followReplacement) && rivals.some(isWaiting);
    return goal.final || awaitsRival ? null : state;
  }
  // A winner that the view has as unmined has lost its block.
  if (state.dropReason === 'REPLACED' && (goal.followReplacement || inView(state.replacedBy?.hash))) return null;
  return state.spentIn === null || isDeep(state.spentIn) ? state : null;
}
