import { REMOVED_KEPT_FOR } from '../limits.js';
import { AddressTable } from './address-table.js';
import { type Key, newKey } from './key.js';
import { ADDRESSES_PER_STEP, type Records } from './records.js';
import { LISTED } from './shard.js';

/** Forgetting reads every table, so it makes this share of room at once. */
const SPARE_SHARE = 1 / 16;

/** The addresses of all lists, by the lists' ids. */
export class ListCopy {
  private readonly tables = new Map<number, AddressTable>();
  /** Counts removals, and wraps around. */
  private turn = 0;

  constructor(private readonly maxRemoved: number) {}

  get hasTooManyRemoved(): boolean {
    return [...this.tables.values()].reduce((sum, table) => sum + table.removed, 0) > this.maxRemoved;
  }

  tableOf(id: number): AddressTable {
    const table = this.tables.get(id) ?? new AddressTable();
    this.tables.set(id, table);
    return table;
  }

  keepOnly(ids: ReadonlySet<number>): void {
    for (const id of this.tables.keys()) if (!ids.has(id)) this.tables.delete(id);
  }

  /** Passes over records of other lists than `ids`. `inUse` is the copy that filters are reading, which may be this. */
  *apply(records: Records, ids: ReadonlySet<number>, inUse: ListCopy | null): Generator<void, void> {
    const key = newKey();
    for (let index = 0; index < records.length; index++) {
      if (index % ADDRESSES_PER_STEP === 0) yield;
      const id = records.list(index);
      if (!ids.has(id)) continue;
      records.readKey(index, key);
      const stored = records.removedAt(index);
      if (stored === LISTED) this.tableOf(id).set(key, LISTED, 0);
      else
        this.remove(id, key, inUse === this ? Math.max(stored, Date.now()) : (inUse?.end(id, key, stored) ?? stored));
    }
  }

  /** Drops the removed addresses that are too old, and the oldest of those that are too many. */
  *forget(): Generator<void, void> {
    const keptSince = Date.now() - REMOVED_KEPT_FOR;
    const turnsKept = this.hasTooManyRemoved ? Math.ceil(this.maxRemoved * (1 - SPARE_SHARE)) : Infinity;
    for (const table of this.tables.values()) {
      yield* table.forget((removedAt, turn) => removedAt < keptSince || (this.turn - turn) >>> 0 >= turnsKept);
    }
  }

  private remove(id: number, key: Key, removedAt: number): void {
    this.turn = (this.turn + 1) | 0;
    this.tableOf(id).set(key, removedAt, this.turn);
  }

  /** For a removal that the copy to replace this one has met. Returns the time until which the address matched here. */
  private end(id: number, key: Key, stored: number): number {
    const table = this.tables.get(id);
    if (table?.removedAt(key) === LISTED) this.remove(id, key, Date.now());
    return Math.max(stored, table?.removedAt(key) ?? stored);
  }
}
