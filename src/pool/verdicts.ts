import { hasSlot } from '../tx/index.js';
import type { Account } from './account.js';
import { type Draft, Entry, isOpen } from './entry.js';
import { VERDICT_MEMORY } from './limits.js';
import { dissent } from './notes.js';
import { lostTransfersOf } from './receipts.js';
import { holdingOf, isHeld } from './sightings.js';
import type { Store } from './store.js';
import { type Block, type DropAnswer, type Inclusion, LOCAL, type MinedTx } from './types.js';

// Rules 4 to 6: what our own chain says, and taking it back.

export function applyBlock(store: Store, { txs, touched, blobsUsedRatio: _, ...head }: Block, now: number): void {
  const hasGap = store.chain.head?.hash !== head.parentHash;
  store.chain.extend(head, now);
  store.blockLaps.tell(head.hash, true);
  for (const account of hasGap ? store.accounts.values() : []) {
    if (account.nextNonce !== null) doubt(store, account);
    else if (store.lookups.isInFlight(account)) account.validFrom = head.number;
  }

  const doubted = [...touched];
  for (const mined of txs) {
    applyMined(store, mined, now);
    if (!hasSlot(mined.tx)) doubted.push(mined.tx.from);
    const recipient = mined.tx.to === null ? undefined : store.accounts.get(mined.tx.to);
    if (recipient !== undefined) store.rechecks.watch(recipient);
  }
  for (const address of doubted) {
    const account = store.accounts.get(address);
    if (account !== undefined) doubt(store, account);
  }
  store.lookups.onHead(head.number);
  store.rechecks.onBlock(now);
}

/** What those blocks mined may not be found by hash either. */
export function noteSkipped(store: Store, number: number): void {
  // A gap between two blocks shows by itself, when the second is applied.
  if (store.chain.head === null) store.chain.gap = number;
  for (const { entries } of store.accounts.values()) for (const entry of entries) entry.skippedUpTo = number;
}

/** What those blocks settled loses its verdict, since neither FINALIZED nor REORGED is known to be true. */
export function giveUpAbove(store: Store, number: number): void {
  const outrun = [...store.dropped.spent.values()].filter((entry) => isReplaced(entry) && isSpentAbove(entry, number));
  for (const entry of [...store.chain.emptyAbove(number), ...outrun]) {
    unconfirm(store.edit(entry, true));
    store.move(entry, 'pending');
    store.putAside(entry, 'evicted');
    store.touchSlot(entry);
  }
}

function applyMined(store: Store, { tx, inclusion }: MinedTx, now: number): void {
  const record = store.records.get(tx.hash);
  const entry = record instanceof Entry ? record : store.create(tx, record);
  confirm(store, entry, inclusion, now);
  const { account } = entry;
  if (account.isSlotless) return;
  store.touch(account, Math.min(account.nextNonce ?? 0, tx.nonce), Math.max(account.nextNonce ?? 0, tx.nonce + 1));
  account.nextNonce = tx.nonce + 1;
  account.nonceIsCurrent = true;
  account.readAt = inclusion.blockNumber;
  account.announcedUpTo = -1;
  account.funds = null;
}

function confirm(store: Store, entry: Entry, inclusion: Inclusion, now: number): void {
  if (entry.place === 'confirmed') return;
  store.move(entry, 'confirmed');
  store.touchSlot(entry);
  store.chain.addMined(inclusion, entry, now);
  const state = store.edit(entry);
  state.inclusion = inclusion;
  state.final = inclusion.blockNumber <= store.chain.finalized;
  state.replacedBy = null;
  state.replaces = null;
}

/** The account's nonce may have moved in a way that blocks do not show. */
function doubt(store: Store, account: Account): void {
  account.nonceIsCurrent = false;
  account.announcedUpTo = -1;
  account.hasCode = null;
  account.nonceReadAt = null;
  account.nonceAnsweredAt = null;
  account.validFrom = store.chain.number;
  if (account.entries.some(({ place }) => place !== 'confirmed')) {
    store.lookups.ask(account, { urgent: false, balance: false });
  }
}

export function rewind(store: Store, to: number, now: number): void {
  const { blocks, entries } = store.chain.rewind(to);
  // One that we skipped is known only from what a look-up found in it.
  const mined = entries.flatMap(({ state }) => state.inclusion?.blockHash ?? []);
  for (const hash of new Set([...blocks.map(({ hash }) => hash), ...mined])) store.blockLaps.tell(hash, false);
  // Their nonces are free again, so they are back in the running with the transactions that were mined.
  const outrun = [...store.dropped.spent.values()].filter((entry) => isReplaced(entry) && isSpentAbove(entry, to));
  for (const entry of [...entries, ...outrun]) {
    const { account, tx } = entry;
    if (!account.isSlotless) {
      account.nextNonce = Math.min(account.nextNonce ?? tx.nonce, tx.nonce);
      account.readAt = to + 1;
    }
    store.move(entry, 'pending');
    store.touch(account);
    entry.vouched = true;
    const state = store.edit(entry);
    unconfirm(state);
    state.final = false;
    if (!isHeld(state.sightings))
      store.dropChecks.orphan(entry, { at: now, head: to, reason: 'DISCARDED', wave: null });
  }
  for (const account of store.accounts.values()) {
    if (Math.max(account.readAt, account.validFrom) <= to) continue;
    account.readAt = to;
    account.funds = null;
    doubt(store, account);
  }
}

function unconfirm(state: Draft): void {
  const lostTransfers = lostTransfersOf(state);
  // Few ever have it, and a field on every state would cost a full pool megabytes.
  if (lostTransfers !== undefined) state.lostTransfers = lostTransfers;
  state.inclusion = null;
}

const isReplaced = ({ state }: Entry): boolean => state.dropReason === 'REPLACED';
const isSpentAbove = ({ state }: Entry, number: number): boolean => (state.spentIn?.blockNumber ?? -1) > number;

export function finalize(store: Store, upTo: number): void {
  for (const entry of store.chain.finalize(upTo)) store.edit(entry).final = true;
}

export function applyDropAnswers(store: Store, answers: readonly DropAnswer[], now: number): void {
  const { chain } = store;
  const unmined: [Entry, DropAnswer][] = [];
  for (const answer of answers) {
    const entry = store.known(answer.hash);
    if (entry === undefined || !(isOpen(entry.place) || store.dropChecks.isOvertaken(entry))) continue;
    if (answer.found !== 'mined') {
      unmined.push([entry, answer]);
      continue;
    }
    // A block ahead of ours, or on another fork, will come through `applyBlock`.
    const { blockNumber, blockHash } = answer.inclusion;
    const isOnOurChain = blockNumber <= chain.number && (chain.blockAt(blockNumber)?.hash ?? blockHash) === blockHash;
    if (!isOnOurChain || hasWinner(entry)) continue;
    if (chain.blockAt(blockNumber) === undefined) store.blockLaps.tell(blockHash, true);
    confirm(store, entry, answer.inclusion, now);
  }
  for (const [entry, { found }] of unmined) {
    // Its sender's look-up may be about to show that its nonce is spent.
    if (store.lookups.isInFlight(entry.account) && !store.dropChecks.isOvertaken(entry)) continue;
    const reason = hasWinner(entry) ? null : store.dropChecks.verdict(entry, found === 'pooled', chain.number, now);
    if (reason === null) continue;
    // It may have used the nonce itself, in a block that nobody can show us any more. No verdict would be true.
    if (reason === 'NONCE_USED' && entry.skippedUpTo >= 0) store.forget(entry);
    else store.drop(entry, reason, reason === 'NONCE_USED' ? chain.ref : null);
    store.touchSlot(entry);
  }
}

function hasWinner({ account, tx }: Entry): boolean {
  return account.slot(tx.nonce).some(({ place }) => place === 'confirmed');
}

export function expire(store: Store, now: number): void {
  store.dropChecks.expire(now);
  store.rechecks.onTick(now);
  for (const account of store.queuedWaits?.expire(now) ?? []) store.touch(account);
  store.revisions.expire();
  store.blockLaps.expire();
  dissent(store, now);
  for (const aside of Object.values(store.aside)) for (const entry of aside.expired()) store.forget(entry);
  for (const { tx } of store.unshown.expired(({ at }) => now - at > VERDICT_MEMORY)) store.unshown.delete(tx.hash);
  for (const entry of store.chain.expire(now)) {
    if (holdingOf(entry.state.sightings, LOCAL) !== undefined) {
      store.localHoldings.push({ kind: 'left', hash: entry.tx.hash, head: store.chain.number });
    }
    store.forget(entry);
  }
  for (const entry of store.dropped.expired(now, store.chain.finalized)) {
    if (isHeld(entry.state.sightings)) store.move(entry, 'hidden');
    else store.forget(entry);
    store.touchSlot(entry);
  }
}
