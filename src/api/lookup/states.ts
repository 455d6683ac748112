import type { MinedTx, SavedTx, TxState } from '../../pool/index.js';

// States for transactions that the pool no longer has, or never had.

export const isMined = ({ status }: TxState) => status === 'confirmed';
export const isWaiting = ({ status }: TxState) => status === 'pending' || status === 'queued';

/** No block has spent its nonce, as far as this state knows. */
export function mayYetBeMined(state: TxState): boolean {
  return isWaiting(state) || state.dropReason === 'DISCARDED' || state.dropReason === 'SOURCE_LOST';
}

/** An evicted transaction has no verdict, so it counts as waiting. Finality may have moved on since it was saved. */
export function stateOfSaved({ state, evicted }: SavedTx, finalized: number): TxState {
  if (evicted) return { ...state, status: 'pending', inclusion: null, final: false, dropReason: null };
  return isMined(state) && state.inclusion !== null && state.inclusion.blockNumber <= finalized
    ? { ...state, final: true }
    : state;
}

/** `kept` is what we knew of it before we learned, by asking, that it was mined. */
export function stateOfMined({ tx, inclusion }: MinedTx, kept: TxState | null, finalized: number): TxState {
  return {
    ...(kept === null ? NEVER_KEPT : outOfThePools(kept, inclusion.time)),
    tx,
    status: 'confirmed',
    inclusion,
    final: inclusion.blockNumber <= finalized,
    replacedBy: null,
    dropReason: null,
    spentIn: null,
  };
}

export function stateOfReplaced(state: TxState, rival: TxState): TxState {
  if (state.dropReason === 'REPLACED' && state.replacedBy?.hash === rival.tx.hash) return state;
  return {
    ...outOfThePools(state, rival.inclusion?.time ?? null),
    status: 'dropped',
    dropReason: 'REPLACED',
    replacedBy: rival.tx,
    spentIn: rival.inclusion,
  };
}

const NEVER_KEPT = {
  sightings: [],
  queuedAt: null,
  queuedUntil: null,
  pendingAt: null,
  pendingUntil: null,
  settledAt: null,
  replaces: null,
  lowestBaseFee: null,
  knownAt: null,
  revision: null,
} as const;

/** A stay whose end we did not see lasted until the block. */
function outOfThePools(state: TxState, blockTime: number | null): TxState {
  const endOf = (since: number | null) => (since === null ? null : Math.max(since, blockTime ?? since));
  return {
    ...state,
    sightings: state.sightings.map((sighting) => ({ ...sighting, listed: null })),
    queuedUntil: state.queuedUntil ?? endOf(state.queuedAt),
    pendingUntil: state.pendingUntil ?? endOf(state.pendingAt),
  };
}
