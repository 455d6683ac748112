import { maxCostOf } from '../tx/index.js';
import { type Entry, isInView } from './entry.js';
import { BALANCE_CACHE_BLOCKS, FUNDS_RETRY } from './limits.js';
import { holdingOf, isHeld } from './sightings.js';
import type { Store } from './store.js';
import { type AccountAnswer, type Head, LOCAL } from './types.js';

// Rule 3: whether a held transaction with an unused nonce may show, and the look-ups that decide it.

export function mayShow(store: Store, entry: Entry, followsOn: boolean): boolean {
  const { account, place, state } = entry;
  // Peers cannot send such a body, so it came from our own Ethereum node.
  if (account.isSlotless) return true;
  if (!entry.vouched) entry.vouched = holdingOf(state.sightings, LOCAL) !== undefined || passesCheck(store, entry);
  const failures = account.funds?.failures ?? 0;
  if (!entry.vouched) return isInView(place) ? failures <= FUNDS_RETRY.everyHead : !store.online && failures === 0;

  if (isInView(place) || state.sightings.some(({ listed }) => listed === 'pending')) return true;
  if (followsOn ? account.nonceIsCurrent : account.isNonceChecked(store.chain.head)) return true;
  const isListed = state.sightings.some(({ listed }) => listed === 'queued');
  if (!isListed && account.isAnnouncedPending(entry.tx.nonce)) return true;
  if (isListed && !(store.online && store.queuedWaits?.join(account, store.now))) return true;
  store.lookups.ask(account, { urgent: true, balance: isListed });
  return !store.online;
}

function passesCheck({ chain, lookups }: Store, { account, tx }: Entry): boolean {
  const { funds } = account;
  if (funds !== null && account.nonceIsCurrent) {
    if (funds.balance < maxCostOf(tx)) {
      lookups.awaitFunds(account, funds.readAt, funds.failures, chain.number);
      return false;
    }
    if (chain.number <= funds.goodUntil) return true;
  }
  lookups.ask(account, { urgent: true, balance: true });
  return false;
}

export function applyAccountAnswer(store: Store, at: Head, answer: AccountAnswer): void {
  const { address, nextNonce, balance, hasCode } = answer;
  const account = store.accounts.get(address);
  if (account === undefined) return;
  if (!store.chain.contains(at) || at.number < account.validFrom) {
    store.lookups.retry(account);
    return;
  }
  if (!store.lookups.answered(account)) return;

  // Blocks may have come while the question was out.
  const lastMined = account.entries.findLast(({ place }) => place === 'confirmed');
  account.nextNonce = Math.max(nextNonce, lastMined === undefined ? 0 : lastMined.tx.nonce + 1);
  account.nonceIsCurrent = true;
  account.readAt = Math.max(account.readAt, at.number);
  account.hasCode = hasCode ?? account.hasCode;
  account.nonceReadAt = at.hash;
  account.nonceAnsweredAt = store.chain.head?.hash ?? null;
  if (at.number < store.chain.number) store.rechecks.repeat(account);
  store.queuedWaits?.leave(account);
  store.touch(account);
  if (balance === null) return;

  const isUnpaid = ({ vouched, tx, state }: Entry): boolean =>
    !vouched && isHeld(state.sightings) && !account.isUsed(tx.nonce) && balance < maxCostOf(tx);
  const failures = account.entries.some(isUnpaid) ? (account.funds?.failures ?? 0) + 1 : 0;
  const goodUntil = store.chain.number + BALANCE_CACHE_BLOCKS;
  account.funds = { balance, readAt: at.number, goodUntil, failures, unpaid: null };
  account.balanceAnsweredAt = account.nonceAnsweredAt;
}
