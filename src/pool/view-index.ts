import type { Entry } from './entry.js';
import { SortedIndex } from './sorted-index.js';
import type { PoolName } from './types.js';

/** The orders of one pool that only queries need. Its order by price is its shelf's. */
class PoolIndex {
  readonly byTip = new SortedIndex<Entry>();
  readonly byArrival = new SortedIndex<Entry>();
  earliest: Entry | null = null;
  latest: Entry | null = null;

  add(entry: Entry): void {
    this.byTip.add(entry.tip, -entry.serial, entry);
    this.byArrival.add(entry.enteredAt, entry.serial, entry);
    entry.earlier = this.latest;
    if (this.latest === null) this.earliest = entry;
    else this.latest.later = entry;
    this.latest = entry;
  }

  remove(entry: Entry): void {
    this.byTip.delete(entry.tip, -entry.serial);
    this.byArrival.delete(entry.enteredAt, entry.serial);
    const { earlier, later } = entry;
    if (earlier === null) this.earliest = later;
    else earlier.later = later;
    if (later === null) this.latest = earlier;
    else later.earlier = earlier;
    entry.earlier = null;
    entry.later = null;
  }
}

export class ViewIndex {
  readonly pools: Readonly<Record<PoolName, PoolIndex>> = { pending: new PoolIndex(), queued: new PoolIndex() };
  /** Most recipients have one transaction, which needs no set. */
  private readonly byRecipient = new Map<string, Entry | Set<Entry>>();

  sentTo(address: string): Iterable<Entry> {
    const found = this.byRecipient.get(address) ?? new Set();
    return found instanceof Set ? found : [found];
  }

  move(entry: Entry, from: PoolName | null, to: PoolName | null, now: number): void {
    if (from !== null) this.pools[from].remove(entry);
    else entry.enteredAt = now;
    if (to !== null) this.pools[to].add(entry);

    const recipient = entry.tx.to;
    if (recipient === null || (from !== null && to !== null)) return;
    const found = this.byRecipient.get(recipient);
    if (to === null) {
      if (found instanceof Set && found.size > 1) found.delete(entry);
      else this.byRecipient.delete(recipient);
    } else if (found instanceof Set) {
      found.add(entry);
    } else {
      this.byRecipient.set(recipient, found === undefined ? entry : new Set([found, entry]));
    }
  }
}
