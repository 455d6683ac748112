import { SOURCES_COUNTED } from './limits.js';
import { earliestOf, type Sightings } from './sightings.js';
import { LOCAL, type SourceCounts, type SourceId } from './types.js';

type Counts = { -readonly [Field in keyof SourceCounts]: number };

/** What each source contributes to the view. */
export class Tally {
  private readonly counts = new Map<SourceId, Counts>();

  of(source: SourceId): SourceCounts {
    return { holding: 0, exclusive: 0, seenFirst: 0, ...this.counts.get(source) };
  }

  /** Adds a transaction's holders to the counts, or takes them off. */
  countHolders(sightings: Sightings, step: 1 | -1): void {
    let last: Counts | undefined;
    let holders = 0;
    for (const { source, listed } of sightings) {
      if (listed === null) continue;
      last = this.countsOf(source);
      last.holding += step;
      holders++;
    }
    if (holders === 1 && last !== undefined) last.exclusive += step;
  }

  /** An earlier sighting can reach us after a later one, and then takes the credit from it. */
  creditFirst(before: Sightings, after: Sightings): void {
    const was = earliestOf(before)?.source;
    const is = earliestOf(after)?.source;
    if (was === is) return;
    const loser = was === undefined ? undefined : this.counts.get(was);
    if (loser !== undefined && loser.seenFirst > 0) loser.seenFirst--;
    if (is !== undefined) this.countsOf(is).seenFirst++;
  }

  expire(): void {
    for (const [source, { holding }] of this.counts) {
      if (this.counts.size <= SOURCES_COUNTED) return;
      if (holding === 0 && source !== LOCAL) this.counts.delete(source);
    }
  }

  private countsOf(source: SourceId): Counts {
    let counts = this.counts.get(source);
    if (counts === undefined) {
      counts = { holding: 0, exclusive: 0, seenFirst: 0 };
      this.counts.set(source, counts);
    }
    return counts;
  }
}
