import type { Tx } from '../tx/index.js';
import type { Departure } from './drop-checks.js';
import { Entry, isAside, isInView, isOnShelf, isOpen, isUndecided } from './entry.js';
import { BODY_RETRY, RIVALS_PER_SLOT } from './limits.js';
import { setAside } from './recall.js';
import { holdingOf, isHeld, NO_SIGHTINGS, type Sightings, withHolding, withoutHolding } from './sightings.js';
import type { Store } from './store.js';
import { Stub } from './stubs.js';
import { type Holding, LOCAL, type SourceId } from './types.js';

// Rule 1: what each source says of itself. Where that leaves a transaction is derived afterwards.

/** Records passed over for one page of a source's holdings. */
const PAGE_SCAN = 2000;

export function hold(store: Store, source: SourceId, holding: Holding, now: number): void {
  const record = store.records.get(holding.hash);
  const before = record === undefined ? NO_SIGHTINGS : sightingsOf(record);
  const sightings = before.length === 0 ? store.soleSighting(source, holding) : withHolding(before, source, holding);
  const tx = record instanceof Entry ? record.tx : holding.tx;
  if (source === LOCAL && sightings !== before) {
    const firstSeenAt = holdingOf(sightings, LOCAL)?.at ?? holding.firstSeenAt;
    store.localHoldings.push({ kind: 'held', hash: holding.hash, listed: holding.listed, firstSeenAt, tx });
  }

  if (record instanceof Entry) {
    if (sightings !== before) setSightings(store, record, sightings);
  } else if (tx !== null) {
    admit(store, tx, record, sightings, now);
  } else {
    const stub = record ?? store.createStub(holding.hash);
    if (holdingOf(before, source) === undefined && !store.stubs.add(source, stub)) return;
    stub.sightings = sightings;
    store.records.set(stub.hash, stub);
  }
  const entry = holding.wasPending ? store.entryOf(holding.hash) : undefined;
  if (entry !== undefined) entry.account.announcedUpTo = Math.max(entry.account.announcedUpTo, entry.tx.nonce);
}

/** Gives a stub its body from elsewhere, since its holder may be gone and never send it. */
export function supplyBody(store: Store, tx: Tx, now: number): void {
  const record = store.records.get(tx.hash);
  if (record instanceof Stub && store.known(tx.hash) === undefined) admit(store, tx, record, record.sightings, now);
}

export function withdraw(store: Store, source: SourceId, hash: string, departure: Departure): void {
  const record = store.records.get(hash);
  if (record === undefined) return;
  const sightings = withoutHolding(sightingsOf(record), source);
  if (sightings === sightingsOf(record)) return;
  if (source === LOCAL) store.localHoldings.push({ kind: 'left', hash, head: departure.head });

  if (!(record instanceof Entry)) {
    record.sightings = sightings;
    store.stubs.remove(source, record);
    if (isHeld(sightings)) return;
    const evicted = store.known(hash);
    if (evicted === undefined) store.records.delete(hash);
    else store.dropChecks.orphan(store.create(evicted.tx, record), departure);
    return;
  }
  setSightings(store, record, sightings);
  if (isInView(record.place) && departure.wave !== null) departure.wave.own.left++;
  if (isHeld(sightings)) return;
  if (record.place === 'hidden') leaveUnshown(store, record, departure.at);
  if (isOpen(record.place)) store.dropChecks.orphan(record, departure);
}

/** Another node may have shown it. If one has said so, it is owed an outcome, and otherwise it may yet be. */
function leaveUnshown(store: Store, entry: Entry, at: number): void {
  const { tx, state } = entry;
  const mayHaveShown = isUndecided(entry);
  if (mayHaveShown && (entry.isOwed || state.revision !== null)) {
    setAside(store, entry);
    return;
  }
  store.forget(entry);
  if (mayHaveShown && store.inMesh) store.unshown.add({ tx, at, sightings: state.sightings });
}

export function holdingIn(record: Entry | Stub | undefined, source: SourceId): Holding | undefined {
  const held = record && holdingOf(sightingsOf(record), source);
  if (record === undefined || !held?.listed) return undefined;
  const { listed, at: firstSeenAt } = held;
  if (record instanceof Entry) return { hash: record.tx.hash, listed, firstSeenAt, tx: record.tx };
  return { hash: record.hash, listed, firstSeenAt, tx: null };
}

export function* pagesOfHoldings(store: Store, source: SourceId): Generator<Holding[], void> {
  let page: Holding[] = [];
  let scanned = 0;
  for (const record of store.records.values()) {
    const holding = holdingIn(record, source);
    if (holding !== undefined) page.push(holding);
    if (++scanned % PAGE_SCAN !== 0) continue;
    yield page;
    page = [];
  }
  if (page.length > 0) yield page;
}

function sightingsOf(record: Entry | Stub): Sightings {
  return record instanceof Entry ? record.state.sightings : record.sightings;
}

function setSightings(store: Store, entry: Entry, sightings: Sightings): void {
  store.edit(entry).sightings = sightings;
  store.touchSlot(entry);
  if (isOnShelf(entry.place)) store.shelves[entry.place].reassign(entry);
  if (isHeld(sightings)) store.dropChecks.adopt(entry);
}

function admit(store: Store, tx: Tx, stub: Stub | undefined, sightings: Sightings, now: number): void {
  const entry = store.create(tx, stub);
  store.edit(entry).sightings = sightings;
  const { account } = entry;
  // A new transaction is a reason to think that its sender has been funded since.
  if (account.funds !== null) account.funds.failures = 0;
  if (account.entries.length <= RIVALS_PER_SLOT) return;

  const rivals = account.slot(tx.nonce).filter((rival) => rival === entry || competes(rival));
  if (rivals.length <= RIVALS_PER_SLOT) return;
  const weakest = rivals.reduceRight((a, b) => (standing(b) < standing(a) ? b : a));
  // Nothing tells us when a slot has room again, so the body is asked for now and then.
  const evicted = store.evict(weakest, null);
  evicted.askedAt = now;
  evicted.retryAfter = BODY_RETRY.longest;
}

const competes = ({ place }: Entry): boolean => place !== 'confirmed' && !isAside(place);

/** Among rivals of one standing, the cheapest is the weakest. */
function standing({ place, state }: Entry): number {
  if (place === 'dropped') return 0;
  if (!isHeld(state.sightings)) return 1;
  return holdingOf(state.sightings, LOCAL) === undefined ? 2 : 3;
}
