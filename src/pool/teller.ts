import { blockerOf } from './blocker.js';
import { describe, type Happening, isMinedUnannounced } from './describe.js';
import { type Draft, isInView, isKnown, isTold, type Place } from './entry.js';
import { UnreadBlocks } from './receipts.js';
import { savedOf } from './restore.js';
import { codeOf, disagrees, lastCodeOf, MAX_LAP, PENDING_CODE, revisionOf, step } from './revisions.js';
import { isHeld } from './sightings.js';
import type { Edit, Store } from './store.js';
import { Tally } from './tally.js';
import type { Changes, PoolEvent, PoolName, SavedTx, TxState } from './types.js';
import { ViewIndex } from './view-index.js';

/** How an input is told. A backfill's transactions are old news, and restored ones were told by an earlier run. */
export type Telling = 'news' | 'backfill' | 'restore';

interface Told {
  readonly events: PoolEvent[];
  readonly saved: SavedTx[];
  readonly relisted: PoolEvent[];
}

/**
 * Rule 10. Once an input has been applied whole, this compares each edited entry with how it stood before, brings what
 * queries read up to date, and names the difference as events.
 */
export class Teller {
  readonly index = new ViewIndex();
  readonly tally = new Tally();
  /** How many in each pool have a dearer rival. */
  readonly outbid = { pending: 0, queued: 0 };
  readonly unread = new UnreadBlocks();
  processed = 0;
  /** The block of this input's latest RECEIPT_LOST. */
  private lastLoss: string | undefined;

  constructor(private readonly store: Store) {}

  tell(telling: Telling, now: number): Pick<Changes, keyof Told> {
    const told: Told = { events: [], saved: [], relisted: [] };
    this.lastLoss = undefined;
    for (const edit of this.store.edits) {
      const { entry } = edit;
      entry.edited = false;
      this.unread.note(edit);
      if (telling === 'restore') this.restore(edit);
      else this.tellOf(edit, telling === 'backfill' && !isKnown(edit.place), now, told);
      if (entry.state.revision !== null) this.track(edit);
    }
    return told;
  }

  private tellOf(edit: Edit, isQuiet: boolean, now: number, told: Told): void {
    const { entry, place: from, state: before } = edit;
    const revision = entry.state.revision ?? revisionOf(before);
    this.count(edit);
    if (from !== entry.place) this.move(edit, now);
    const happenings = isQuiet && !isInView(entry.place) ? [] : describe(edit);
    const { state, place } = entry;
    if (entry.mustRetell || happenings.length > 0) entry.isToldIfMinable = false;
    entry.mustRetell = false;

    const isUnspoken = happenings.length === 0 && from !== place && !isKnown(from) && isKnown(place);
    const judgements = happenings.filter(({ kind }) => isJudgement(kind, state)).length;
    const code = place === 'confirmed' && judgements > 0 ? PENDING_CODE : codeOf(place, state, judgements > 1);
    if (code !== null && (judgements > 0 || isUnspoken)) {
      const next = step(revision, code, now);
      // With no event of it to replay, a subscriber that comes from another node must be told how it stands.
      state.revision = next !== null && isUnspoken ? { ...next, disputed: true } : next;
      if (next !== null) this.store.notes.push({ hash: state.tx.hash, lap: next.lap, code: lastCodeOf(next) });
      // Only a lost block had it, so no holding tells peers of it.
      else if (from === 'confirmed' && !isHeld(state.sightings))
        this.store.notes.push({ hash: state.tx.hash, lap: 0, code });
    }

    const isFirstTold = !isKnown(from) && isKnown(place) && state.lowestBaseFee === null;
    if (isFirstTold && !entry.isOwed && !isQuiet) state.knownAt = now;
    const isAmended = state.revision !== before.revision || state.inclusion !== before.inclusion;
    if (happenings.length > 0) {
      const baseFee = this.store.chain.head?.nextBaseFee ?? 0n;
      if (state.lowestBaseFee === null || baseFee < state.lowestBaseFee) state.lowestBaseFee = baseFee;
      for (const happening of happenings) {
        const event = this.eventOf(edit, happening, now);
        if (!this.isRepeatedLoss(event)) told.events.push(event);
      }
    } else if (isKnown(place) && (isUnspoken || isAmended)) {
      told.saved.push(savedOf(entry));
    }
    if (entry.awaitsHolder && isHeld(state.sightings)) {
      entry.awaitsHolder = false;
      const kind = place === 'queued' ? 'QUEUED' : 'PENDING';
      if (isInView(place) && place === from) told.relisted.push(this.eventOf(edit, { kind, previous: null }, now));
    }
  }

  /** One RECEIPT_LOST speaks for its whole block. */
  private isRepeatedLoss({ kind, state }: PoolEvent): boolean {
    if (kind !== 'RECEIPT_LOST') return false;
    const isRepeated = this.lastLoss === state.inclusion?.blockHash;
    this.lastLoss = state.inclusion?.blockHash;
    return isRepeated;
  }

  private eventOf(edit: Edit, { kind, previous, alter }: Happening, at: number): PoolEvent {
    const { entry } = edit;
    const { head } = this.store.chain;
    const state = alter?.(entry.state) ?? entry.state;
    return { kind, at, state, previous, blocker: blockerOf(entry, head), head, lap: this.lapOf(edit, kind) };
  }

  private lapOf({ entry: { state }, state: before }: Edit, kind: PoolEvent['kind']): number {
    const { blockLaps } = this.store;
    const lost = before.inclusion ?? (before.dropReason === 'REPLACED' ? before.spentIn : null);
    if (kind === 'REORGED') return blockLaps.get(lost?.blockHash ?? '').told;
    if (kind !== 'SIGHTED' && !isJudgement(kind, state)) {
      return blockLaps.get((state.inclusion ?? state.spentIn)?.blockHash ?? '').told;
    }
    const lap = state.revision?.lap ?? 0;
    if (lost === null) return lap;
    // Nodes that lose different blocks can come to one lap, and it is not the same happening.
    return lap + 2 * MAX_LAP * (1 + Number.parseInt(lost.blockHash.slice(-7), 16) + blockLaps.get(lost.blockHash).told);
  }

  private track({ entry }: Edit): void {
    const revision = revisionOf(entry.state);
    const isSettled = entry.place === 'nowhere' || entry.place === 'confirmed';
    if (!isSettled && (revision.disputed || disagrees(revision))) this.store.contested.add(entry);
    else this.store.contested.delete(entry);
  }

  private restore({ entry }: Edit): void {
    const { place, state } = entry;
    if (!isInView(place)) return;
    const since = (place === 'pending' ? state.pendingAt : state.queuedAt) ?? 0;
    this.index.move(entry, null, place, since, Math.min(since, state.queuedAt ?? since, state.pendingAt ?? since));
    this.countInView(place, state, 1);
  }

  private count({ entry, place: from, state: before }: Edit): void {
    const { sightings } = entry.state;
    const isFirstShown = before.pendingAt === null && before.queuedAt === null;
    if (isInView(from)) this.countInView(from, before, -1);
    if (isInView(entry.place)) this.countInView(entry.place, entry.state, 1);
    if (isTold(from)) this.tally.creditFirst(before.sightings, sightings);
    else if (isTold(entry.place) && isFirstShown) this.tally.creditFirst([], sightings);
  }

  private countInView(pool: PoolName, { sightings, replacedBy }: TxState, change: 1 | -1): void {
    this.tally.countHolders(sightings, change);
    if (replacedBy !== null) this.outbid[pool] += change;
  }

  private move(edit: Edit, now: number): void {
    const { entry, place: from } = edit;
    const to = entry.place;
    if (isInView(from) || isInView(to)) {
      this.index.move(entry, isInView(from) ? from : null, isInView(to) ? to : null, now);
    }
    const path = isMinedUnannounced(edit) ? 'pending' : from;
    if (path !== from) stamp(entry.state, from, path, now);
    // A recalled transaction is taken to have been pending, since that is what other nodes told.
    if (to === 'recalled') stamp(entry.state, path, entry.state.status, now);
    else if (to !== 'hidden' || !isKnown(path)) stamp(entry.state, stayOf(path, edit), to, now);
    if (isInView(path) && (to === 'confirmed' || to === 'dropped')) this.processed++;
  }
}

/** Whether an event is the node's own judgement, as against what a block says. */
export function isJudgement(kind: PoolEvent['kind'], { dropReason }: Pick<Draft, 'dropReason'>): boolean {
  if (kind === 'DROPPED') return dropReason !== 'REPLACED';
  return kind === 'PENDING' || kind === 'QUEUED' || kind === 'REPLACED' || kind === 'EVICTED';
}

const stayOf = (place: Place, { state }: Edit): Place => (place === 'recalled' ? state.status : place);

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
