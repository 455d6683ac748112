import { isAside, isInView, isKnown, isTold, type Place, stillIn } from './entry.js';
import { lacksLogs } from './receipts.js';
import { hasRival, lastCodeOf, mayBeUnsaid } from './revisions.js';
import { isHeld } from './sightings.js';
import type { Edit } from './store.js';
import type { PoolEvent, Status, TxState } from './types.js';

// Rule 12: which events an edit makes. Every change of verdict is one, and nothing else is.

export interface Happening {
  readonly kind: PoolEvent['kind'];
  readonly previous: Status | null;
  /** The event's state, where that is not the entry's new one. */
  readonly alter?: (state: TxState) => TxState;
}

/** It was mined before we could say that it was pending, so we say that first. */
export function isMinedUnannounced({ entry, place: from }: Edit): boolean {
  if (entry.place !== 'confirmed') return false;
  return from === 'queued' || (!isTold(from) && entry.state.sightings.length > 0);
}

export function describe(edit: Edit): Happening[] {
  const { entry, place: from, state: before } = edit;
  const { place: to, state: after } = entry;
  const happenings: Happening[] = [];
  let previous: Status | null = isTold(from) ? from : null;
  const say = (kind: Happening['kind'], alter?: Happening['alter']): void => {
    happenings.push({ kind, previous, alter });
  };

  if (from === 'confirmed' && after.inclusion === null && !edit.isGivenUp) {
    if (isUnread(before)) say('RECEIPT_LOST', () => ({ ...before, final: false }));
    say('REORGED', (state) => ({ ...state, inclusion: before.inclusion }));
  }
  if (isInView(to)) {
    const wasInView = isInView(from);
    if (wasInView && after.sightings.length > before.sightings.length) say('SIGHTED');
    const isEntry = to !== previous || leadsAgain(after) || isHeldAgain(edit) || entry.mustRetell;
    if (isEntry) say(to === 'pending' ? 'PENDING' : 'QUEUED');
    previous = to;
    // An entry by itself would say that it leads its slot.
    if (after.replacedBy !== null && (isEntry || !wasInView || hasNewRival(edit))) say('REPLACED');
  } else if (to === 'recalled') {
    if (after.replacedBy !== null && (entry.mustRetell || (from === to && hasNewRival(edit)))) say('REPLACED');
    else if (entry.mustRetell) say(after.status === 'queued' ? 'QUEUED' : 'PENDING');
  } else if (to === 'confirmed') {
    if (isMinedUnannounced(edit)) {
      say('PENDING', (state) => stillIn('pending', state));
      previous = 'pending';
    }
    if (previous !== to) say('CONFIRMED');
    else if (isUnread(before) && !isUnread(after)) {
      say('RECEIPT', (state) => ({ ...state, final: false }));
      if (before.final) say('RECEIPT');
    }
    previous = to;
    if (after.final && (from !== to || !before.final)) say('FINALIZED');
  } else if (to === 'dropped') {
    const hasNewFate = after.dropReason === 'REPLACED' && after.spentIn?.blockHash !== before.spentIn?.blockHash;
    const isCorrected = after.dropReason !== before.dropReason && (from === to || after.dropReason === 'REPLACED');
    if ((isKnown(from) && from !== to) || hasNewFate || isCorrected || entry.mustRetell) say('DROPPED');
  } else if (isEvicted(from, to, after) || (to === 'evicted' && (entry.mustRetell || wasOwedWhileHidden(edit)))) {
    say('EVICTED', isInView(from) ? (state) => ({ ...state, status: from }) : undefined);
  } else if (from === 'confirmed' && before.final && isUnread(before)) say('RECEIPT_LOST', () => before);
  return happenings;
}

const isUnread = ({ inclusion }: TxState): boolean => inclusion !== null && lacksLogs(inclusion);

function isEvicted(from: Place, to: Place, { inclusion }: TxState): boolean {
  if (to === 'evicted') return isKnown(from) && from !== to;
  return !isAside(from) && (isInView(from) || (from === 'confirmed' && inclusion === null));
}

/** A subscriber that came while it was hidden here may have been told of it elsewhere. */
function wasOwedWhileHidden({ entry, place: from }: Edit): boolean {
  return from === 'hidden' && entry.isOwed;
}

function hasNewRival({ entry, state: before }: Edit): boolean {
  return entry.state.replacedBy?.hash !== before.replacedBy?.hash;
}

/** Its rival has gone. If nobody holds it either, the next news of it will be its drop. */
function leadsAgain(state: TxState): boolean {
  const { replacedBy, revision, sightings } = state;
  return replacedBy === null && revision !== null && hasRival(lastCodeOf(revision)) && isHeld(sightings);
}

/** A subscriber may have come from a node that had already dropped it. */
function isHeldAgain({ entry: { state }, state: before }: Edit): boolean {
  if (state.revision === null || !mayBeUnsaid(state.revision)) return false;
  return isHeld(state.sightings) && !isHeld(before.sightings);
}
