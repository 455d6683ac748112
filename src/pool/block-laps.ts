import type { BlockLap } from './cluster-types.js';
import { BLOCK_LAPS_KEPT } from './limits.js';
import { BLOCK_CODE } from './revisions.js';
import type { Note } from './types.js';

/**
 * Rule 14 for a block that leaves the chain and comes back. Its lap is 0 when it is first applied, odd while it is lost
 * and even while it is back. Peers note each change, and the highest lap counts.
 */
export class BlockLaps {
  /** Rises whenever a lap changes. */
  changes = 0;
  private readonly laps = new Map<string, BlockLap>();

  constructor(private readonly note: (note: Note) => void) {}

  get(hash: string): BlockLap {
    return this.laps.get(hash) ?? { hash, told: 0, highest: 0 };
  }

  all(): BlockLap[] {
    return [...this.laps.values()];
  }

  restore(lap: BlockLap): void {
    this.laps.set(lap.hash, lap);
  }

  hear({ hash, lap }: Note): void {
    const known = this.get(hash);
    if (lap > known.highest) this.set({ ...known, highest: lap });
  }

  /** Call when our own chain gains or loses the block. */
  tell(hash: string, isOnChain: boolean): void {
    const highest = this.assert(hash, isOnChain);
    if (highest > 0) this.set({ hash, told: highest, highest });
  }

  /** The lap under which to say where the block is now. */
  assert(hash: string, isOnChain: boolean): number {
    const known = this.get(hash);
    if (known.highest % 2 === (isOnChain ? 0 : 1)) return known.highest;
    const highest = known.highest + 1;
    this.set({ ...known, highest });
    this.note({ hash, lap: highest, code: BLOCK_CODE });
    return highest;
  }

  expire(): void {
    for (const hash of this.laps.keys()) {
      if (this.laps.size <= BLOCK_LAPS_KEPT) return;
      this.laps.delete(hash);
    }
  }

  private set(lap: BlockLap): void {
    this.laps.set(lap.hash, lap);
    this.changes++;
  }
}
