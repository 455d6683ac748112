import type { Account } from './account.js';
import { FUNDS_RETRY } from './limits.js';
import type { AccountQuery } from './types.js';

interface Need {
  /** A transaction stays hidden until it is answered. */
  urgent: boolean;
  balance: boolean;
  code?: boolean;
}

/** The accounts whose state we need from our Ethereum node. Each is in here once, so the accounts bound it. */
export class Lookups {
  private readonly urgent = new Map<Account, Need>();
  private readonly background = new Map<Account, Need>();
  private readonly inFlight = new Map<Account, Need>();
  /** Accounts that could not pay, and the head at which to look again. */
  private readonly unfunded = new Map<Account, number>();

  get urgentCount(): number {
    return this.urgent.size;
  }

  /** A need that arises while a look-up is in flight is noticed again when its answer is applied. */
  ask(account: Account, need: Need): void {
    if (account.isSlotless || this.inFlight.has(account)) return;
    const known = this.urgent.get(account) ?? this.background.get(account);
    const merged = {
      urgent: need.urgent || known?.urgent === true,
      balance: need.balance || known?.balance === true,
      code: need.code === true || known?.code === true,
    };
    if (merged.urgent) this.background.delete(account);
    (merged.urgent ? this.urgent : this.background).set(account, merged);
  }

  take(max: number): AccountQuery[] {
    const queries: AccountQuery[] = [];
    for (const queue of [this.urgent, this.background]) {
      for (const [account, need] of queue) {
        if (queries.length >= max) return queries;
        queue.delete(account);
        this.inFlight.set(account, need);
        queries.push({ address: account.address, needsBalance: need.balance, needsCode: need.code === true });
      }
    }
    return queries;
  }

  isInFlight(account: Account): boolean {
    return this.inFlight.has(account);
  }

  /** False if nobody asked. */
  answered(account: Account): boolean {
    return this.inFlight.delete(account);
  }

  retry(account: Account): void {
    const need = this.inFlight.get(account);
    this.inFlight.delete(account);
    if (need !== undefined) this.ask(account, need);
  }

  /** Looks again as soon as the balance that fell short is old enough. */
  awaitFunds(account: Account, readAt: number, failures: number, head: number): void {
    const blocks = Math.min(2 ** Math.max(failures - FUNDS_RETRY.everyHead, 0), FUNDS_RETRY.longestBlocks);
    this.unfunded.set(account, readAt + blocks);
    this.askIfDue(account, readAt + blocks, head);
  }

  onHead(head: number): void {
    for (const [account, dueAt] of this.unfunded) this.askIfDue(account, dueAt, head);
  }

  forget(account: Account): void {
    for (const map of [this.urgent, this.background, this.inFlight, this.unfunded]) map.delete(account);
  }

  private askIfDue(account: Account, dueAt: number, head: number): void {
    if (head < dueAt) return;
    this.unfunded.delete(account);
    this.ask(account, { urgent: true, balance: true });
  }
}
