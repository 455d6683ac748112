import type { Tx } from '../tx/index.js';
import { blockerOf } from './blocker.js';
import type { Doubt, Doubts } from './cluster-types.js';
import { Entry, isInView, isUndecided } from './entry.js';
import { hasOwnVerdict, insistOn, isAboutToDrop } from './notes.js';
import { disagrees, dropHeardIn, dropToldIn, newsIn, revisionOf } from './revisions.js';
import type { Store } from './store.js';
import type { PoolEvent, SourceId, TxState } from './types.js';

// Rule 11 for a subscriber that comes from another node: we owe it the outcome of whatever that node told it of.

/** Takes in a transaction that a peer has told of and that nobody holds, only so as to tell its outcome. */
export function recall(store: Store, tx: Tx, now: number, isReorged = false): void {
  const record = store.records.get(tx.hash);
  if (record instanceof Entry) record.isOwed = true;
  if (record !== undefined) return;
  const earlier = store.revisions.get(tx.hash) ?? revisionOf(undefined);
  const ownDrop = isReorged || newsIn(earlier) !== null ? null : dropToldIn(earlier);
  // We have told of its drop and forgotten it, and the peer only remembers for longer.
  if (ownDrop !== null && !disagrees(earlier)) return;
  const entry = store.create(tx, undefined);
  entry.isOwed = true;
  entry.wasMinable = isReorged;
  const dropped = dropHeardIn(earlier) ?? earlier.contestedDrop ?? ownDrop;
  const isNews = store.hasReaders && entry.state.revision !== null;
  // Notes do not say what a block has done since, and that block may have left our memory.
  if (dropped === 'NONCE_USED') entry.mustRetell = isNews;
  else entry.isToldIfMinable = isNews;
  if (dropped !== null) store.drop(entry, dropped, dropped === 'NONCE_USED' ? store.chain.ref : null);
  else {
    setAside(store, entry);
    const isOutbid = entry.account.slot(tx.nonce).some(({ place }) => isInView(place));
    const reason = isOutbid || isReorged ? 'DISCARDED' : 'SOURCE_LOST';
    store.dropChecks.orphan(entry, { at: now, head: -1, reason, wave: null });
  }
  askNonce(store, entry);
}

/** For an entry that is owed an outcome, though it has never shown here and will not now. */
export function setAside(store: Store, entry: Entry): void {
  const news = newsIn(revisionOf(entry.state));
  store.edit(entry).status = news === 'queued' ? 'queued' : 'pending';
  store.putAside(entry, news === 'evicted' ? 'evicted' : 'recalled');
  store.touchSlot(entry);
  askNonce(store, entry);
}

function askNonce(store: Store, { account }: Entry): void {
  if (!account.nonceIsCurrent) store.lookups.ask(account, { urgent: false, balance: false });
}

/** Another node may have shown what we have kept hidden, because its chain or its look-ups were not ours. */
export function oweHidden(store: Store, since: number, now: number): void {
  for (const entry of store.shelves.hidden.byPrice.ascending()) {
    if (entry.isOwed || !isUndecided(entry)) continue;
    entry.isOwed = true;
    store.touchSlot(entry);
  }
  for (const { tx, at } of store.unshown.values()) if (at >= since) recall(store, tx, now);
}

export function isUnknown(store: Store, hash: string, holder: SourceId | null = null): boolean {
  const record = store.records.get(hash);
  if (record === undefined || record instanceof Entry || store.known(hash) !== undefined) return record === undefined;
  return holder === null || record.sightings.every(({ source, listed }) => listed === null || source === holder);
}

/** Whether a peer has lately reached a verdict that we may be about to reach too. */
export function isLagging(store: Store, passes: (state: TxState) => boolean, since: number): boolean {
  for (const entry of store.contested) {
    const { lap, heardLap, at } = revisionOf(entry.state);
    const isBehind = heardLap > lap && at >= since && hasOwnVerdict(entry) && !isAboutToDrop(store, entry);
    if (isBehind && passes(entry.state)) return true;
  }
  return false;
}

/** The transactions of which another node may have left a subscriber with another verdict than ours. */
export function settleDoubts(store: Store, { passes, since, slots }: Doubts, now: number): Map<Entry, boolean> {
  const isAwaited = new Map<Entry, boolean>();
  for (const entry of store.contested) {
    const revision = revisionOf(entry.state);
    if (!disagrees(revision) && revision.at < since) continue;
    // A peer that skipped the rival's block has told less than we know.
    const knowsRival = entry.state.dropReason === 'REPLACED' && dropHeardIn(revision) === 'NONCE_USED';
    if ((hasOwnVerdict(entry) || knowsRival) && passes(entry.state)) isAwaited.set(entry, isAboutToDrop(store, entry));
  }
  for (const tx of slots) {
    for (const entry of store.accountOf(tx)?.slot(tx.nonce) ?? []) {
      if (hasOwnVerdict(entry) && passes(entry.state)) isAwaited.set(entry, false);
    }
  }
  for (const [entry, awaited] of isAwaited) {
    const revision = revisionOf(entry.state);
    if (!hasOwnVerdict(entry)) continue;
    if (!awaited) insistOn(store, entry, now);
    // Should it be held again instead, that must now be told.
    else if (!revision.disputed) store.edit(entry).revision = { ...revision, disputed: true };
  }
  return isAwaited;
}

export function doubtOf(store: Store, entry: Entry, isAwaited: boolean, now: number): Doubt {
  const { state, place } = entry;
  const { head } = store.chain;
  const revision = revisionOf(state);
  const kind = kindOf(entry);
  const previous = isInView(place) ? place : null;
  const event = { kind, at: now, state, previous, blocker: blockerOf(entry, head), head, lap: revision.lap };
  return { event, isAwaited, isContradicted: disagrees(revision) };
}

function kindOf({ place, state }: Entry): PoolEvent['kind'] {
  if (place === 'dropped') return 'DROPPED';
  if (place === 'evicted') return 'EVICTED';
  if (state.replacedBy !== null) return 'REPLACED';
  return state.status === 'queued' ? 'QUEUED' : 'PENDING';
}
