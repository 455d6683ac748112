import { type EventKind, isPublic, lacksLogs, type PoolEvent } from '../pool/index.js';
import { detailsOf, type Tx } from '../tx/index.js';

/** The sighting that a `minSources` filter waited for is told as the entry that was held back. */
export function publicKindOf({ kind, state }: PoolEvent): EventKind {
  if (isPublic(kind)) return kind;
  if (kind === 'SIGHTED') return state.status === 'queued' ? 'QUEUED' : 'PENDING';
  return state.final ? 'FINALIZED' : 'CONFIRMED';
}

/** Made only from what other nodes see or hear too, so that they give the same happening the same id. */
export function idOf(event: PoolEvent): string {
  return `${event.state.tx.hash}:${publicKindOf(event)}:${evidenceOf(event)}`;
}

/** For a reader that waits for receipts. The usual id is kept for the event that has one, on this node or another. */
export function isToldUnread({ kind, state }: PoolEvent): boolean {
  return (kind === 'CONFIRMED' || kind === 'FINALIZED') && state.inclusion !== null && lacksLogs(state.inclusion);
}

function evidenceOf(event: PoolEvent): string {
  const { state, lap } = event;
  // A block's first coming and first loss need no lap.
  const ofBlock = (hash?: string): string => abbreviate(hash) + (lap > 1 ? `:${lap}` : '');
  switch (publicKindOf(event)) {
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
