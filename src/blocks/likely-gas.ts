import { LRUCache } from 'lru-cache';
import { selectorOf, type Tx } from '../tx/index.js';

const LEAST_GAS = 21_000;
/** Kinds of call that are remembered. The least recently used goes. */
const KINDS_KEPT = 20_000;
/** Roughly how many of the latest receipts each estimate rests on. */
const MEMORY = 32;

/**
 * Some senders set their limit a little above an estimate, and others use one large limit for everything. So this keeps
 * two guesses, a usual amount and a usual share of the limit, and gives the one that has been closer.
 */
class Estimate {
  private count = 0;
  private amount = 0;
  private share = 0;
  private amountError = 0;
  private shareError = 0;

  of(limit: number): number {
    return this.amountError < this.shareError ? Math.min(this.amount, limit) : this.share * limit;
  }

  learn(limit: number, used: number): void {
    if (this.count > 0) {
      this.amountError += (Math.abs(Math.min(this.amount, limit) - used) - this.amountError) / this.count;
      this.shareError += (Math.abs(this.share * limit - used) - this.shareError) / this.count;
    }
    this.count = Math.min(this.count + 1, MEMORY);
    this.amount += (used - this.amount) / this.count;
    this.share += (used / limit - this.share) / this.count;
  }
}

/** The gas that a transaction is likely to use, from the receipts of those like it. */
export class LikelyGas {
  private readonly estimates = new LRUCache<string, Estimate>({ max: KINDS_KEPT });
  /** A body is decoded once, however many projections it waits through. */
  private readonly kinds = new WeakMap<Tx, readonly string[]>();

  of(tx: Tx): number {
    if (tx.gas <= LEAST_GAS) return tx.gas;
    let kinds = this.kinds.get(tx);
    if (kinds === undefined) {
      kinds = kindsOf(tx);
      this.kinds.set(tx, kinds);
    }
    for (const kind of kinds) {
      const estimate = this.estimates.get(kind);
      if (estimate !== undefined) return Math.max(LEAST_GAS, Math.round(estimate.of(tx.gas)));
    }
    return tx.gas;
  }

  learn(tx: Tx, gasUsed: number): void {
    if (tx.gas <= LEAST_GAS) return;
    for (const kind of this.kinds.get(tx) ?? kindsOf(tx)) {
      const known = this.estimates.get(kind);
      const estimate = known ?? new Estimate();
      estimate.learn(tx.gas, gasUsed);
      // A wider kind is asked only about calls that are new, so one busy contract must not speak for it.
      if (known !== undefined) break;
      this.estimates.set(kind, estimate);
    }
    this.kinds.delete(tx);
  }
}

/** The narrowest first. */
function kindsOf(tx: Tx): string[] {
  if (tx.to === null) return ['creation'];
  const selector = selectorOf(tx);
  return selector === null ? [tx.to, 'payment'] : [tx.to + selector, selector, 'call'];
}
