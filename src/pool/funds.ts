import { maxCostOf } from '../tx/index.js';
import type { Account } from './account.js';
import { isUnderpriced } from './blocker.js';
import { type Entry, isInView } from './entry.js';
import { SLOTS_COSTED } from './limits.js';
import type { Store } from './store.js';

// Which of a sender's transactions its balance does not cover. That explains a wait, and never changes a verdict.

/** Call once the account's slots have been placed. */
export function judgeFunds({ chain, lookups }: Store, account: Account): void {
  const { funds } = account;
  if (funds === null) {
    // With no gap and no low fee to explain it, a client has most likely queued it for want of funds.
    const isUnexplained = (entry: Entry) => entry.inRun && isParked(entry) && !isUnderpriced(entry.tx, chain.head);
    if (account.nonceIsCurrent && firstLeaders(account).some(isUnexplained)) {
      lookups.ask(account, { urgent: false, balance: true });
    }
    return;
  }
  const unpaid = firstUnpaid(account, funds.balance);
  // An old balance is no evidence against a new transaction.
  const isProven = unpaid === null || unpaid === funds.unpaid || account.balanceAnsweredAt === chain.head?.hash;
  funds.unpaid = isProven ? unpaid : null;
  if (!isProven) lookups.ask(account, { urgent: false, balance: true });
}

function firstUnpaid(account: Account, balance: bigint): Entry | null {
  let leastSpent = 0n;
  let mostSpent = 0n;
  for (const entry of firstLeaders(account)) {
    const cost = maxCostOf(entry.tx);
    // Earlier ones usually cost far less than their caps, but a client that queues for funds reckons with the caps.
    if ((isParked(entry) ? mostSpent : leastSpent) + cost > balance) return entry;
    leastSpent += entry.tx.value;
    mostSpent += cost;
  }
  return null;
}

function firstLeaders(account: Account): Entry[] {
  const leaders: Entry[] = [];
  for (let index = account.indexOfNonce(account.nextNonce ?? 0); leaders.length < SLOTS_COSTED; index++) {
    const entry = account.entries[index];
    if (entry === undefined) break;
    if (isInView(entry.place) && entry.state.replacedBy === null) leaders.push(entry);
  }
  return leaders;
}

function isParked({ state: { sightings } }: Entry): boolean {
  return sightings.some(({ listed }) => listed === 'queued') && !sightings.some(({ listed }) => listed === 'pending');
}
