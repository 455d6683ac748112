import { Entry, isKnown, isOpen } from './entry.js';
import { isHeld } from './sightings.js';
import type { Store } from './store.js';
import { LOCAL, type SavedTx, type SourceId } from './types.js';

// Bringing back what an earlier run had told, or what memory had no room for. None of it is told again.

/** Records passed over for one page. */
const PAGE_SCAN = 1000;

export function restoreTx(store: Store, { state, evicted }: SavedTx, now: number): void {
  const record = store.records.get(state.tx.hash);
  const present = store.known(state.tx.hash);
  if (present !== undefined && present.place !== 'hidden') return;
  const entry = record instanceof Entry ? record : store.create(state.tx, record);
  // Who holds it now is for each source to say again.
  const { sightings: current, revision: known } = entry.state;
  const revision = (known?.lap ?? -1) > (state.revision?.lap ?? -1) ? known : (state.revision ?? known);
  const sightings = isHeld(current) ? current : state.sightings.map((sighting) => ({ ...sighting, listed: null }));
  const { inclusion, spentIn } = state;
  const final = inclusion !== null && inclusion.blockNumber <= store.chain.finalized;
  Object.assign(store.edit(entry), state, { tx: entry.tx, sightings, final, revision });
  entry.vouched = true;

  const { account, tx } = entry;
  if (evicted) store.putAside(entry, 'evicted');
  else if (state.sightings.length === 0 && state.knownAt === null && isOpen(state.status)) {
    store.putAside(entry, 'recalled');
  } else store.move(entry, state.status);
  if (inclusion !== null) store.chain.addMined(inclusion, entry, now);

  const settledIn = inclusion ?? spentIn;
  if (settledIn !== null && !account.isSlotless) {
    account.nextNonce = Math.max(account.nextNonce ?? 0, tx.nonce + 1);
    account.readAt = Math.max(account.readAt, settledIn.blockNumber);
  }
  if (!isOpen(entry.place) || isHeld(sightings)) return;
  const holders = state.sightings.filter(({ listed }) => listed !== null).map(({ source }) => source);
  for (const source of holders) if (source !== LOCAL) store.formerHolders.add(source);
  entry.awaitsHolder = true;
  store.dropChecks.orphanRestored(entry, now);
}

/** Has every account derived, a page at a time. */
export function* touchAll(store: Store): Generator<void, void> {
  let scanned = 0;
  for (const account of store.accounts.values()) {
    store.touch(account);
    scanned += account.entries.length;
    if (scanned < PAGE_SCAN) continue;
    scanned = 0;
    yield;
  }
  yield;
}

/** The sources have had their time. What none of them holds may now be dropped. */
export function endRestore(store: Store, isBack: (peer: SourceId) => boolean): void {
  store.isRestoring = false;
  const absent = new Set([...store.formerHolders].filter((peer) => !isBack(peer)));
  store.formerHolders.clear();
  store.dropChecks.releaseRestored(({ state }) => state.sightings.some(({ source }) => absent.has(source)));
  for (const entry of store.undemoted) store.touchSlot(entry);
  store.undemoted.clear();
}

export function savedOf({ place, state }: Entry): SavedTx {
  return { state, evicted: place === 'evicted' };
}

export function* pagesOfSaved(store: Store): Generator<SavedTx[], void> {
  let page: SavedTx[] = [];
  let scanned = 0;
  for (const record of store.records.values()) {
    const entry = record instanceof Entry ? record : store.known(record.hash);
    if (entry !== undefined && isKnown(entry.place)) page.push(savedOf(entry));
    if (++scanned % PAGE_SCAN !== 0) continue;
    yield page;
    page = [];
  }
  yield page;
}
