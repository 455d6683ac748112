import { type Consistency, Run } from './consistency.js';
import type { Lookup } from './lookups.js';

/** Counts the look-ups that have missed, since a few prove nothing. Its owner bounds it, by forgetting. */
export class Absences {
  private readonly runs = new Map<string, Run>();

  constructor(
    private readonly consistency: Consistency,
    /** The misses in a row that are proof, from an endpoint that has never contradicted itself. */
    private readonly misses: number,
  ) {}

  get size(): number {
    return this.runs.size;
  }

  /** The hashes whose latest look-up missed. */
  get hashes(): string[] {
    return [...this.runs.keys()];
  }

  /** The time to leave between two look-ups of those. */
  get pause(): number {
    return this.consistency.proof(this.misses, performance.now()).pause;
  }

  /** Whether this look-up can be acted on. If not, ask again. */
  isConclusive(lookup: Lookup): boolean {
    const { hash, found } = lookup;
    if (found === 'error') {
      if (lookup.mayBeMined && this.runs.has(hash)) this.runs.set(hash, new Run());
      return false;
    }
    const now = performance.now();
    const run = this.runs.get(hash) ?? new Run();
    if (found === 'nowhere') {
      this.runs.set(hash, run);
      return run.extend(this.consistency.proof(this.misses, now), now);
    }
    // A client may index a block a moment after its transactions have left the pool.
    if (this.runs.delete(hash) && found === 'pooled') {
      this.consistency.contradicted('it did not know a transaction, and then it did', run.length, now);
    }
    return true;
  }

  forget(hash: string): void {
    this.runs.delete(hash);
  }
}
