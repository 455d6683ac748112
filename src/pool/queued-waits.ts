import type { Account } from './account.js';
import { QUEUED_WAIT } from './limits.js';

const OVER = -Infinity;

/** Senders whose queued transactions are kept back for a moment, so that their first event can say why they wait. */
export class QueuedWaits {
  /** A wait that has run out keeps its place until the answer comes, so few are kept back while look-ups fail. */
  private readonly since = new Map<Account, number>();

  /** Begins a wait if there is room, and returns whether one is running. */
  join(account: Account, now: number): boolean {
    if (!this.since.has(account) && this.since.size < QUEUED_WAIT.senders) this.since.set(account, now);
    return (this.since.get(account) ?? OVER) !== OVER;
  }

  leave(account: Account): void {
    this.since.delete(account);
  }

  /** Ends the waits that have run out, and gives their senders. */
  *expire(now: number): Generator<Account, void> {
    for (const [account, since] of this.since) {
      if (since === OVER || now - since < QUEUED_WAIT.longest) continue;
      this.since.set(account, OVER);
      yield account;
    }
  }
}
