import type { EventKind, PoolEvent } from '../pool/index.js';
import { detailsOf, type Tx } from '../tx/index.js';

/** The sighting that a `minSources` filter waited for is told as the entry that was held back. */
export function publicKindOf({ kind, state }: PoolEvent): EventKind {
  if (kind !== 'SIGHTED') return kind;
  return state.status === 'queued' ? 'QUEUED' : 'PENDING';
}

/** Made only from what other nodes see or hear too, so that they give the same happening the same id. */
export function idOf(event: PoolEvent): string {
  return `${event.state.tx.hash}:${publicKindOf(event)}:${evidenceOf(event)}`;
}

function evidenceOf({ kind, state, lap }: PoolEvent): string {
  // A block's first coming and first loss need no lap.
  const ofBlock = (hash?: string): string => abbreviate(hash) + (lap > 1 ? `:${lap}` : '');
  switch (kind) {
    case 'FINALIZED':
      return abbreviate(state.inclusion?.blockHash);
    case 'CONFIRMED':
    case 'REORGED':
      return ofBlock(state.inclusion?.blockHash);
    case 'REPLACED':
      return `${abbreviate(state.replacedBy?.hash)}:${lap}`;
    case 'DROPPED':
      return `${state.dropReason}:${state.dropReason === 'REPLACED' ? ofBlock(state.spentIn?.blockHash) : lap}`;
    case 'QUEUED':
    case 'PENDING':
    case 'EVICTED':
    case 'SIGHTED':
      return String(lap);
  }
}

function abbreviate(hash = ''): string {
  return hash.slice(-24);
}

export type ReplacementKind = 'SPEEDUP' | 'CANCEL' | 'OTHER';

export function replacementKindOf(replaced: Tx, rival: Tx): ReplacementKind {
  const { input } = detailsOf(rival);
  if (rival.to === replaced.to && rival.value === replaced.value && input === detailsOf(replaced).input) {
    return 'SPEEDUP';
  }
  return rival.to === rival.from && rival.value === 0n && input === '0x' ? 'CANCEL' : 'OTHER';
}
