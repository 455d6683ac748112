import type { Account } from './account.js';
import { isOpen } from './entry.js';
import { RECHECKS } from './limits.js';
import type { Lookups } from './lookups.js';

/**
 * Look-ups for what blocks do not show. Any call into an account with code (EIP-7702) can spend its nonces and its
 * funds, and any call at all can fund a sender. A sender whose transaction outlasts a block is looked up once, and
 * at later blocks only if it has code, is short of funds, or has been mined since.
 */
export class Rechecks {
  /** For the next block, the latest first. */
  private readonly next = new Set<Account>();
  /** Those that a block had no room for. They have their own allowance, so that neither kind starves the other. */
  private readonly overdue = new Set<Account>();
  private readonly atBlocks = new Allowance();
  private readonly betweenBlocks = new Allowance();

  constructor(private readonly lookups: Lookups) {}

  watch(account: Account): void {
    if (!isWatched(account)) return;
    this.next.delete(account);
    this.next.add(account);
  }

  /** For an account whose look-up was overtaken by a block. */
  repeat(account: Account): void {
    this.overdue.add(account);
  }

  onBlock(now: number): void {
    for (const account of [...this.next].reverse()) {
      if (!isWatched(account)) continue;
      if (this.atBlocks.take(now)) this.ask(account);
      else this.overdue.add(account);
    }
    this.next.clear();
  }

  onTick(now: number): void {
    for (const account of this.overdue) {
      if (!isWatched(account)) this.overdue.delete(account);
      else if (this.betweenBlocks.take(now)) this.ask(account);
      else return;
    }
  }

  forget(account: Account): void {
    this.next.delete(account);
    this.overdue.delete(account);
  }

  private ask(account: Account): void {
    this.overdue.delete(account);
    this.lookups.ask(account, { urgent: false, balance: !isKnownToPay(account), code: account.hasCode === null });
  }
}

function isWatched(account: Account): boolean {
  const { isSlotless, hasCode, funds, readAt, entries } = account;
  const hasFunds = funds === null ? isKnownToPay(account) : funds.unpaid === null && funds.readAt >= readAt;
  if (isSlotless || (hasCode === false && hasFunds)) return false;
  // A discarded transaction counts too, since its verdict is corrected if its nonce is spent.
  const last = entries.findLast(({ place, tx }) => isOpen(place) || place === 'dropped' || account.isUsed(tx.nonce));
  return last !== undefined && !account.isUsed(last.tx.nonce);
}

/** Our Ethereum node checked the balance before it announced them, and without code only a mined transaction lowers that. */
function isKnownToPay({ funds, hasCode, entries, announcedUpTo }: Account): boolean {
  return funds === null && hasCode !== true && (entries.at(-1)?.tx.nonce ?? Infinity) <= announcedUpTo;
}

/** A token bucket. */
class Allowance {
  private tokens = RECHECKS.atOnce;
  private at = 0;

  take(now: number): boolean {
    const earned = (Math.max(now - this.at, 0) * RECHECKS.perSecond) / 1000;
    this.tokens = Math.min(this.tokens + earned, RECHECKS.atOnce);
    this.at = now;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }
}
