import { Bounded } from './bounded.js';
import type { Entry } from './entry.js';
import { DROPPED_KEPT, VERDICT_MEMORY } from './limits.js';

/** The dropped entries, oldest first, kept for a while so that their fate can be asked for and reversed. */
export class Dropped {
  /** A block used their nonces, and a reorg would free them. They have their own room, which no mass drop can take. */
  readonly spent = new Bounded<Entry>(DROPPED_KEPT);
  readonly unheld = new Bounded<Entry>(DROPPED_KEPT);

  add(entry: Entry): void {
    this.remove(entry);
    (entry.state.spentIn === null ? this.unheld : this.spent).add(entry);
  }

  remove({ tx }: Entry): void {
    this.spent.delete(tx.hash);
    this.unheld.delete(tx.hash);
  }

  /** The caller removes each entry before it takes the next. */
  *expired(now: number, finalized: number): Generator<Entry, void> {
    const isOld = ({ state }: Entry): boolean =>
      now - (state.settledAt ?? now) > VERDICT_MEMORY && (state.spentIn?.blockNumber ?? -1) <= finalized;
    yield* this.unheld.expired(isOld);
    yield* this.spent.expired(isOld);
  }
}
