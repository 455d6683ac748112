import type { Tx } from '../tx/index.js';
import type { Account } from './account.js';
import { mayShow } from './admission.js';
import { type Entry, isInView, isOpen, precedes } from './entry.js';
import { judgeFunds } from './funds.js';
import { setAside } from './recall.js';
import { isHeld } from './sightings.js';
import type { Store } from './store.js';
import type { PoolName } from './types.js';

// Inputs only record facts. Here every touched slot is put where the facts say, whatever order they came in.

const SHELVES = ['pending', 'queued', 'hidden'] as const;

export function derive(store: Store): void {
  // An eviction can open a nonce gap, which moves other entries, which can fill another shelf.
  const oldNews: Entry[] = [];
  while (store.touched.length > 0) {
    for (const account of store.touched.splice(0)) deriveAccount(store, account, oldNews);
    for (const entry of oldNews.splice(0)) {
      // History has the peer's outdated drop too.
      if (entry.place === 'dropped') store.abandoned.push(entry.tx.hash);
      store.forget(entry);
    }
    for (const name of SHELVES) {
      const shelf = store.shelves[name];
      for (let victim = shelf.victim(); victim !== undefined; victim = shelf.victim()) store.evict(victim, name);
    }
  }
}

function deriveAccount(store: Store, account: Account, oldNews: Entry[]): void {
  const { entries, touched } = account;
  account.touched = null;
  if (entries.length === 0) {
    store.accounts.delete(account.address);
    store.lookups.forget(account);
    store.rechecks.forget(account);
    store.queuedWaits?.leave(account);
  } else if (touched !== null) {
    deriveSlots(store, account, touched, oldNews);
    judgeFunds(store, account);
    store.rechecks.watch(account);
  }
}

function deriveSlots(store: Store, account: Account, touched: { from: number; to: number }, oldNews: Entry[]): void {
  const { entries } = account;
  let index = account.indexOfNonce(touched.from);
  for (let first = entries[index]; first !== undefined; first = entries[index]) {
    const { nonce } = first.tx;
    const slot = account.slotAt(index, nonce);
    const previous = index > 0 ? entries[index - 1] : undefined;
    const followsOn = nonce === account.nextNonce || (previous?.inRun === true && previous.tx.nonce === nonce - 1);
    const winner = slot.find(({ place }) => place === 'confirmed');

    let inRun = false;
    if (winner !== undefined || account.isUsed(nonce)) closeSlot(store, slot, winner, oldNews);
    else inRun = deriveOpenSlot(store, slot, followsOn) && followsOn;

    // Past the touched nonces, only a change in the run can reach further.
    if (nonce > touched.to && inRun === first.inRun) return;
    for (const entry of slot) entry.inRun = inRun;
    index += slot.length;
  }
}

/** Rule 4. What comes too late is hidden and not forgotten, since a reorg can open the slot again. */
function closeSlot(store: Store, slot: Entry[], winner: Entry | undefined, oldNews: Entry[]): void {
  for (const entry of slot) {
    if (entry.place === 'nowhere') store.move(entry, 'hidden');
    if (entry.place === 'hidden' && entry.isOwed && entry.state.settledAt === null && winner !== undefined)
      setAside(store, entry);
    if (entry.place === 'hidden' || entry === winner) continue;
    if (winner === undefined) {
      if (isOldNews(entry)) oldNews.push(entry);
      else store.dropChecks.setOvertaken(entry, isOpen(entry.place) || entry.state.spentIn === null);
    } else if (entry.state.dropReason !== 'REPLACED' || entry.state.replacedBy?.hash !== winner.tx.hash) {
      const { inclusion } = winner.state;
      const block = inclusion && { blockNumber: inclusion.blockNumber, blockHash: inclusion.blockHash };
      store.drop(entry, 'REPLACED', block);
      store.edit(entry).replacedBy = winner.tx;
      store.edit(winner).replaces ??= entry.tx;
    }
  }
}

/** It was recalled with its nonce already spent, by a block from before our memory. Other nodes have told its fate. */
function isOldNews({ isOwed, wasMinable, state }: Entry): boolean {
  return isOwed && !wasMinable && state.lowestBaseFee === null && !isHeld(state.sightings) && state.spentIn === null;
}

/** Returns whether any of the slot is in the view. */
function deriveOpenSlot(store: Store, slot: Entry[], followsOn: boolean): boolean {
  let leader: Entry | undefined;
  let dearer: Entry | undefined;
  for (const entry of slot) {
    place(store, entry, followsOn);
    if (!isInView(entry.place)) continue;
    setRival(store, entry, 'replacedBy', leader?.tx ?? null);
    if (dearer !== undefined) setRival(store, dearer, 'replaces', entry.tx);
    leader ??= entry;
    dearer = entry;
  }
  if (dearer !== undefined) setRival(store, dearer, 'replaces', null);
  for (const entry of slot) {
    const isOutbid = entry.place === 'recalled' && leader !== undefined && precedes(leader.tx, entry.tx);
    if (isOutbid) setRival(store, entry, 'replacedBy', leader?.tx ?? null);
  }
  return leader !== undefined;
}

function setRival(store: Store, entry: Entry, field: 'replaces' | 'replacedBy', rival: Tx | null): void {
  if (entry.state[field] !== rival) store.edit(entry)[field] = rival;
}

function place(store: Store, entry: Entry, followsOn: boolean): void {
  store.dropChecks.setOvertaken(entry, false);
  entry.wasMinable ||= entry.account.nonceIsCurrent;
  if (entry.account.nonceIsCurrent && entry.account.readAt > entry.skippedUpTo) entry.skippedUpTo = -1;
  if (entry.isToldIfMinable && entry.wasMinable) {
    store.edit(entry);
    entry.mustRetell = true;
  }
  if (entry.hasStub) return;
  // Whatever used its nonce has been reorged away.
  if (entry.state.dropReason === 'NONCE_USED' && entry.account.nonceIsCurrent) reopen(store, entry);
  if (!isHeld(entry.state.sightings)) {
    // Absence is not a drop, nor a reason to go back to queued: the block that mined it may be on its way.
    if (entry.place === 'queued' && followsOn) store.move(entry, 'pending');
  } else if (mayShow(store, entry, followsOn)) {
    store.move(entry, poolFor(store, entry, followsOn));
  } else if (isInView(entry.place)) {
    store.drop(entry, 'DISCARDED');
  } else if (entry.place === 'nowhere') {
    store.move(entry, 'hidden');
  }
}

function reopen(store: Store, entry: Entry): void {
  const at = store.now;
  store.move(entry, 'pending');
  entry.vouched = true;
  if (!isHeld(entry.state.sightings)) store.dropChecks.orphan(entry, { at, head: -1, reason: 'DISCARDED', wave: null });
}

/** Rule 7. */
function poolFor(store: Store, entry: Entry, followsOn: boolean): PoolName {
  const { account, place } = entry;
  const { sightings } = entry.state;
  if (followsOn || sightings.some(({ listed }) => listed === 'pending')) return 'pending';
  if (store.isRestoring && place === 'pending') {
    store.undemoted.add(entry);
    return place;
  }
  const isListedQueued = sightings.some(({ listed }) => listed === 'queued');
  if (account.isSlotless || store.slotless.mayFillGapBefore(entry)) return isListedQueued ? 'queued' : 'pending';
  if (account.isNonceChecked(store.chain.head)) return 'queued';
  if (!isListedQueued && account.isAnnouncedPending(entry.tx.nonce)) return 'pending';
  store.lookups.ask(account, {
    urgent: false,
    balance: false,
    code: account.nonceIsCurrent && account.hasCode === null,
  });
  if (account.nonceIsCurrent && (isListedQueued || !store.online)) return 'queued';
  if (isInView(place)) return place;
  return isListedQueued ? 'queued' : 'pending';
}
