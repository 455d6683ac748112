import type { MemPoolTx, TxEvent } from '../api.js';
import { count, label } from '../format.js';
import { BLOCKERS, DROP_REASONS, REPLACEMENTS } from '../wording.js';
import type { ListedTx } from './queries.js';

/** What a row says of its transaction: a badge's word and tone, and the one fact that best explains it. */
export interface Standing {
  readonly word: string;
  readonly tone: string;
  readonly detail: string;
}

type Known = Pick<ListedTx, 'inclusion' | 'dropReason' | 'blocker'>;

const RIVAL_MINED = {
  // An event does not say which of the two paid more, and the cheaper one can be mined after all.
  SPEEDUP: { word: 'Replaced', detail: 'by a mined copy' },
  CANCEL: { word: 'Cancelled', detail: 'by its sender' },
  OTHER: { word: 'Replaced', detail: 'other one mined' },
};

function detailOf({ inclusion, dropReason, blocker }: Known): string {
  if (dropReason) return DROP_REASONS[dropReason].short;
  if (inclusion) return `${inclusion.success === false ? 'reverted in' : 'block'} ${count(inclusion.blockNumber)}`;
  return blocker ? BLOCKERS[blocker].short : '';
}

function standing(kind: TxEvent['kind'] | MemPoolTx['pool'], tx: Known, rival?: keyof typeof RIVAL_MINED): Standing {
  const tone = kind.toLowerCase();
  // Its sender meant that to happen, so it is no failure.
  if (tone === 'dropped' && tx.dropReason === 'REPLACED') return { ...RIVAL_MINED[rival ?? 'OTHER'], tone: 'replaced' };
  if (tone === 'confirmed' && tx.inclusion?.success === false) {
    return { word: 'Reverted', tone: 'bad', detail: `block ${count(tx.inclusion.blockNumber)}` };
  }
  return { word: label(kind), tone, detail: detailOf(tx) };
}

export function standingOfEvent({ kind, tx, replacement }: TxEvent): Standing {
  const told = standing(kind, tx, replacement?.kind);
  if (kind === 'REPLACED' && replacement) return { ...told, detail: `by ${REPLACEMENTS[replacement.kind]}` };
  return kind === 'EVICTED' ? { ...told, detail: 'no room here' } : told;
}

export function standingOfTx(tx: ListedTx): Standing {
  // The API keeps an outbid transaction in its pool, but every page calls it replaced.
  const told = standing(tx.blocker === 'OUTBID_BY_RIVAL' ? 'REPLACED' : tx.pool, tx);
  if (told.detail !== '' || tx.expectedBlock === null) return told;
  return { ...told, detail: tx.expectedBlock === 1 ? 'next block' : `in ${tx.expectedBlock} blocks` };
}
