import type { ToldPage } from './cluster-types.js';
import { Entry, isAside, isInView, isKnown, isUndecided } from './entry.js';
import { DISSENT_AFTER } from './limits.js';
import {
  BLOCK_CODE,
  codeOf,
  disagrees,
  dropHeardIn,
  hear,
  insist,
  lastCodeOf,
  MAX_LAP,
  mayBeUnsaid,
  notesOf,
  revisionOf,
} from './revisions.js';
import type { Store } from './store.js';
import type { Note, SourceId } from './types.js';

// What nodes tell one another of their own verdicts. A note changes ids and never a verdict, so rule 1 stands.

/** A page is closed at either. */
const PAGE_SCAN = 8000;
const PAGE_ENTRIES = 1000;

/** Returns the hashes of which the notes are news, and that we have no trace of. */
export function hearNotes(store: Store, notes: readonly Note[], now: number): string[] {
  const unknown: string[] = [];
  for (const note of notes) {
    if (note.lap > MAX_LAP) continue;
    if (note.code === BLOCK_CODE) {
      store.blockLaps.hear(note);
      continue;
    }
    const entry = store.known(note.hash);
    const before =
      entry === undefined ? (store.revisions.get(note.hash) ?? revisionOf(entry)) : revisionOf(entry.state);
    const after = hear(before, note, entry !== undefined && hasOwnVerdict(entry) && !isLeftUnsaid(store, entry), now);
    if (after === before) continue;
    // Peers must know of a lap that we have taken, and a first PENDING has had no note to show that we differ.
    const isNewClash = after.lap === 0 && after.heardLap === 0 && disagrees(after) && !disagrees(before);
    if (entry !== undefined && (isNewClash || after.lap > before.lap)) {
      store.notes.push({ hash: note.hash, lap: after.lap, code: lastCodeOf(after) });
    }
    if (entry !== undefined) store.edit(entry).revision = after;
    else store.revisions.set(note.hash, after);
    if (!store.records.has(note.hash)) unknown.push(note.hash);
  }
  return unknown;
}

export const hasOwnVerdict = ({ place, state }: Entry): boolean => codeOf(place, state) !== null;

/** A peer has dropped it, and so will we when our own waits are over. */
export function isAboutToDrop(store: Store, entry: Entry): boolean {
  const isUnheld = store.dropChecks.isOrphan(entry) && entry.state.replacedBy === null && entry.place !== 'evicted';
  return isUnheld && dropHeardIn(revisionOf(entry.state)) !== null;
}

/** A subscriber may have come with a peer's verdict and been left with it, because we expected to reach it too. */
function isLeftUnsaid(store: Store, entry: Entry): boolean {
  return mayBeUnsaid(revisionOf(entry.state)) && store.dropChecks.isOrphan(entry) && entry.place !== 'evicted';
}

/** Answers a peer's later verdict with our own. */
export function insistOn(store: Store, entry: Entry, now: number): void {
  const before = revisionOf(entry.state);
  if (before.heardLap <= before.lap) return;
  if (isLeftUnsaid(store, entry)) {
    store.edit(entry);
    entry.mustRetell = true;
    return;
  }
  const revision = insist(before, now);
  store.edit(entry).revision = revision;
  store.notes.push({ hash: entry.tx.hash, lap: revision.lap, code: lastCodeOf(revision) });
}

/** A peer takes silence for agreement, so a difference that lasts must be spoken. */
export function dissent(store: Store, now: number): void {
  for (const entry of store.contested) {
    const hasLasted = now - revisionOf(entry.state).at >= DISSENT_AFTER;
    if (hasLasted && hasOwnVerdict(entry)) insistOn(store, entry, now);
  }
}

/**
 * All our notes, and the transactions that none of `holders` has and that we, or a node that we have heard, may have
 * told of. What was settled by a block below `oldest` is left out.
 */
export function* pagesOfTold(store: Store, holders: ReadonlySet<SourceId>, oldest: number): Generator<ToldPage, void> {
  let page: ToldPage = { notes: [], unheld: [] };
  let scanned = 0;
  for (const { notes, unheld } of told(store, holders, oldest)) {
    page.notes.push(...notes);
    page.unheld.push(...unheld);
    if (++scanned < PAGE_SCAN && page.notes.length + page.unheld.length < PAGE_ENTRIES) continue;
    yield page;
    page = { notes: [], unheld: [] };
    scanned = 0;
  }
  yield { ...page, isLast: true };
}

const NOTHING: ToldPage = { notes: [], unheld: [] };

function* told(store: Store, holders: ReadonlySet<SourceId>, oldest: number): Generator<ToldPage, void> {
  for (const { hash, highest } of store.blockLaps.all()) {
    yield { notes: [{ hash, lap: highest, code: BLOCK_CODE }], unheld: [] };
  }
  for (const record of store.records.values()) {
    const entry = record instanceof Entry ? record : store.known(record.hash);
    if (entry === undefined) {
      yield NOTHING;
      continue;
    }
    const { tx, place, state } = entry;
    const isOver = state.final || (state.spentIn?.blockNumber ?? oldest) < oldest;
    const mayShowElsewhere = place === 'hidden' && isUndecided(entry);
    const isListed =
      (isInView(place) || isAside(place) || mayShowElsewhere) &&
      state.sightings.some(({ source, listed }) => listed !== null && holders.has(source));
    const isUnheld = (isKnown(place) || mayShowElsewhere) && place !== 'confirmed' && !isListed;
    if (isOver || (!isUnheld && state.revision === null)) yield NOTHING;
    else yield { notes: state.revision ? notesOf(tx.hash, state.revision) : [], unheld: isUnheld ? [tx.hash] : [] };
  }
  for (const { tx } of store.unshown.values()) yield { notes: [], unheld: [tx.hash] };
  for (const [hash, revision] of store.revisions.entries()) yield { notes: notesOf(hash, revision), unheld: [] };
}
