import { sizeOf } from '../tx/index.js';
import type { Entry } from './entry.js';
import { DROPPED_KEPT, VERDICT_MEMORY } from './limits.js';

/** The dropped entries, oldest first, kept for a while so that their fate can be asked for and reversed. */
export class Dropped {
  private readonly entries = new Set<Entry>();
  private bytes = 0;

  add(entry: Entry): void {
    this.entries.add(entry);
    this.bytes += sizeOf(entry.tx);
  }

  remove(entry: Entry): void {
    this.entries.delete(entry);
    this.bytes -= sizeOf(entry.tx);
  }

  /** The caller removes each entry before it takes the next. */
  *expired(now: number): Generator<Entry, void> {
    for (const entry of this.entries) {
      const isOverfull = this.entries.size > DROPPED_KEPT.count || this.bytes > DROPPED_KEPT.bytes;
      if (!isOverfull && now - (entry.state.settledAt ?? now) <= VERDICT_MEMORY) return;
      yield entry;
    }
  }
}
