import { blockerOf } from './blocker.js';
import { type Draft, isInView, isTold, type Place, stillIn } from './entry.js';
import type { Edit } from './store.js';
import { Tally } from './tally.js';
import type { Head, PoolEvent, Status, TxState } from './types.js';
import { ViewIndex } from './view-index.js';

/**
 * Rule 10. Once an input has been applied whole, this compares each edited entry with how it stood before, brings what
 * queries read up to date, and names the difference as events.
 */
export class Teller {
  readonly index = new ViewIndex();
  readonly tally = new Tally();
  processed = 0;

  tell(edits: readonly Edit[], head: Head | null, now: number): PoolEvent[] {
    const events: PoolEvent[] = [];
    for (const edit of edits) {
      edit.entry.edited = false;
      this.count(edit);
      if (edit.place !== edit.entry.place) this.move(edit, now);
      describe(edit, head, now, events);
    }
    return events;
  }

  private count({ entry, place: from, state: before }: Edit): void {
    const { sightings } = entry.state;
    if (isInView(from)) this.tally.countHolders(before.sightings, -1);
    if (isInView(entry.place)) this.tally.countHolders(sightings, 1);
    if (isTold(from)) this.tally.creditFirst(before.sightings, sightings);
    else if (isTold(entry.place) && entry.lap === 0) this.tally.creditFirst([], sightings);
  }

  private move(edit: Edit, now: number): void {
    const { entry, place: from } = edit;
    const to = entry.place;
    if (isInView(from) || isInView(to)) {
      this.index.move(entry, isInView(from) ? from : null, isInView(to) ? to : null, now);
    }
    if (isInView(to) && isTold(from) && from !== 'queued') entry.lap++;

    const path = isMinedUnannounced(edit) ? 'pending' : from;
    if (path !== from) stamp(entry.state, from, path, now);
    stamp(entry.state, path, to, now);
    if (isInView(path) && (to === 'confirmed' || to === 'dropped')) this.processed++;
  }
}

/** It was mined before we could say that it was pending, so we say that first. */
function isMinedUnannounced({ entry, place: from }: Edit): boolean {
  if (entry.place !== 'confirmed') return false;
  return from === 'queued' || (!isTold(from) && entry.state.sightings.length > 0);
}

function stamp(state: Draft, from: Place, to: Place, now: number): void {
  if (from === 'queued') state.queuedUntil = now;
  if (from === 'pending') state.pendingUntil = now;
  if (to === 'queued') {
    state.queuedAt = now;
    state.queuedUntil = null;
  }
  if (to === 'pending') {
    state.pendingAt = now;
    state.pendingUntil = null;
  }
  state.settledAt = to === 'confirmed' || to === 'dropped' ? now : null;
}

function describe(edit: Edit, head: Head | null, at: number, events: PoolEvent[]): void {
  const { entry, state: before } = edit;
  const { place: to, state: after, lap } = entry;
  let previous: Status | null = isTold(edit.place) ? edit.place : null;
  const say = (kind: PoolEvent['kind'], state: TxState = after): void => {
    events.push({ kind, at, state, previous, blocker: blockerOf(entry, head), head, lap });
  };

  if (previous === 'confirmed' && after.inclusion === null) say('REORGED', { ...after, inclusion: before.inclusion });
  if (isInView(to)) {
    const wasInView = isInView(edit.place);
    if (wasInView && after.sightings.length > before.sightings.length) say('SIGHTED');
    if (to !== previous) say(to === 'pending' ? 'PENDING' : 'QUEUED');
    previous = to;
    if (after.replacedBy !== null && (!wasInView || after.replacedBy !== before.replacedBy)) say('REPLACED');
  } else if (to === 'confirmed') {
    if (isMinedUnannounced(edit)) {
      say('PENDING', stillIn('pending', after));
      previous = 'pending';
    }
    if (previous !== to) say('CONFIRMED');
    previous = to;
    if (after.final && (edit.place !== to || !before.final)) say('FINALIZED');
  } else if (to === 'dropped') {
    const hasNewFate = after.dropReason === 'REPLACED' && before.dropReason !== 'REPLACED';
    if (previous !== null && (previous !== to || hasNewFate)) say('DROPPED');
  } else if (isInView(edit.place)) {
    say('EVICTED', { ...after, status: edit.place });
  } else if (previous === 'confirmed' && after.inclusion === null) {
    say('EVICTED');
  }
}
