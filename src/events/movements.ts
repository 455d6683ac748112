import type { PoolEvent, PoolName, Status, TxState } from '../pool/index.js';

/** harmony knows four happenings, one for each of its topics. */
export type MovementKind = 'pendingEntry' | 'pendingExit' | 'queuedEntry' | 'queuedExit';

export interface Movement {
  readonly kind: MovementKind;
  /** What harmony's `pool` field says. It is not always the state's status: an unstuck transaction says `queued`. */
  readonly pool: Status;
}

const ENTERS_PENDING: Movement = { kind: 'pendingEntry', pool: 'pending' };
const ENTERS_QUEUED: Movement = { kind: 'queuedEntry', pool: 'queued' };

const NONE: readonly Movement[] = [];
const ENTERED = { pending: [ENTERS_PENDING], queued: [ENTERS_QUEUED] };
const UNSTUCK: readonly Movement[] = [{ kind: 'queuedExit', pool: 'queued' }, ENTERS_PENDING];
const DEMOTED: readonly Movement[] = [{ kind: 'pendingExit', pool: 'queued' }, ENTERS_QUEUED];
const CONFIRMED: readonly Movement[] = [{ kind: 'pendingExit', pool: 'confirmed' }];
const DROPPED_FROM: Record<PoolName, readonly Movement[]> = {
  pending: [{ kind: 'pendingExit', pool: 'dropped' }],
  queued: [{ kind: 'queuedExit', pool: 'dropped' }],
};

/** What harmony's subscribers and brokers hear of an event, in order. They hear only of what has been in the view. */
export function movementsOf({ kind, previous, state }: PoolEvent): readonly Movement[] {
  // It leads its slot again, or is told again, and has not moved.
  if (previous === state.status && (kind === 'PENDING' || kind === 'QUEUED')) return NONE;
  switch (kind) {
    case 'PENDING':
      return previous === 'queued' ? UNSTUCK : ENTERED.pending;
    case 'QUEUED':
      return previous === 'pending' ? DEMOTED : ENTERED.queued;
    case 'CONFIRMED':
      return previous !== null || lastPoolOf(state) !== null ? CONFIRMED : NONE;
    case 'DROPPED': {
      const left = previous ?? lastPoolOf(state);
      return left === 'pending' || left === 'queued' ? DROPPED_FROM[left] : NONE;
    }
    case 'REPLACED':
    case 'FINALIZED':
    case 'REORGED':
    case 'EVICTED':
    case 'SIGHTED':
    case 'RECEIPT':
    case 'RECEIPT_LOST':
      return NONE;
  }
}

/** An evicted transaction has no previous status, yet those who saw it enter are still owed its outcome. */
function lastPoolOf({ pendingAt, queuedAt }: TxState): PoolName | null {
  if (queuedAt === null) return pendingAt === null ? null : 'pending';
  return pendingAt !== null && pendingAt >= queuedAt ? 'pending' : 'queued';
}
