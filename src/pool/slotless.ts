import { type Entry, isInView } from './entry.js';

const NONE: ReadonlySet<Entry> = new Set();

/**
 * The entries whose nonces prove nothing: deposits, system transactions and unknown types. Each has an account of its
 * own, under its hash, so no rule about slots can join it to another. This finds them by their real sender.
 */
export class Slotless {
  /** Mined ones are left out, since a rollup has one from the same sender in every block. */
  private readonly inView = new Map<string, Set<Entry>>();

  /** Call when its place has changed. */
  update(entry: Entry): void {
    const { from } = entry.tx;
    const entries = this.inView.get(from) ?? new Set();
    if (isInView(entry.place)) this.inView.set(from, entries.add(entry));
    else if (entries.delete(entry) && entries.size === 0) this.inView.delete(from);
  }

  sentBy(address: string): ReadonlySet<Entry> {
    return this.inView.get(address) ?? NONE;
  }

  /** Whether one of them has the nonce that is missing before this entry, and so may be no gap at all. */
  mayFillGapBefore({ account, tx }: Entry): boolean {
    for (const other of this.sentBy(account.address)) {
      if (other.tx.nonce < tx.nonce && !account.isUsed(other.tx.nonce)) return true;
    }
    return false;
  }
}
