import type { Entry } from './entry.js';
import { HexMap } from './hex-map.js';
import { SortedIndex } from './sorted-index.js';
import type { PoolName } from './types.js';

/** The orders of one pool that only queries need. Its order by price is its shelf's. */
class PoolIndex {
  readonly byTip = new SortedIndex<Entry>();
  /** By entry to the view. */
  readonly byArrival = new SortedIndex<Entry>();
  /** By entry to this pool. */
  readonly byStay = new SortedIndex<Entry>();

  constructor(private readonly stayField: 'pendingAt' | 'queuedAt') {}

  add(entry: Entry, now: number): void {
    this.byTip.add(entry.tip, -entry.serial, entry, entry.price);
    this.byArrival.add(entry.enteredAt, entry.serial, entry);
    this.byStay.add(now, entry.serial, entry);
  }

  /** Call before the entry's state is stamped with its next stay. */
  remove(entry: Entry): void {
    this.byTip.delete(entry.tip, -entry.serial);
    this.byArrival.delete(entry.enteredAt, entry.serial);
    this.byStay.delete(entry.state[this.stayField] ?? 0, entry.serial);
  }
}

export class ViewIndex {
  readonly pools: Readonly<Record<PoolName, PoolIndex>> = {
    pending: new PoolIndex('pendingAt'),
    queued: new PoolIndex('queuedAt'),
  };
  /** Most recipients have one transaction, which needs no set. */
  private readonly byRecipient = new HexMap<Entry | Set<Entry>>();

  sentTo(address: string): Iterable<Entry> {
    const found = this.byRecipient.get(address) ?? new Set();
    return found instanceof Set ? found : [found];
  }

  move(entry: Entry, from: PoolName | null, to: PoolName | null, now: number, enteredAt = now): void {
    if (from !== null) this.pools[from].remove(entry);
    else entry.enteredAt = enteredAt;
    if (to !== null) this.pools[to].add(entry, now);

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
