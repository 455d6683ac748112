import type { Rate } from './limits.js';

/** A token bucket. The last purchase may overdraw it, so a cost need not be known before asking. */
export class Budget {
  private balance: number;
  private countedAt: number | null = null;

  constructor(private readonly rate: Rate) {
    this.balance = rate.burst;
  }

  isOpen(now: number): boolean {
    const elapsed = Math.max(0, now - (this.countedAt ?? now));
    this.balance = Math.min(this.rate.burst, this.balance + (elapsed * this.rate.perSecond) / 1000);
    this.countedAt = now;
    return this.balance > 0;
  }

  /** False, at no cost, if nothing is left. */
  spend(cost: number, now: number): boolean {
    if (!this.isOpen(now)) return false;
    this.balance -= cost;
    return true;
  }
}
