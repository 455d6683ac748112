import { sizeOf } from '../tx/index.js';
import type { Entry } from './entry.js';
import { MINED_KEPT, REORG_DEPTH, VERDICT_MEMORY } from './limits.js';
import type { Head } from './types.js';

interface Height {
  /** Null for a block that we missed, and know of only through a look-up by hash. */
  readonly head: Head | null;
  readonly seenAt: number;
  readonly mined: Entry[];
}

/** The recent blocks, and the entries that each one confirmed. */
export class Chain {
  head: Head | null = null;
  /** No remembered block is above this. It outlasts `head`, which is lost in a rewind to a forgotten block. */
  highest = -1;
  finalized = -1;
  /** In the order that we learnt of them. */
  private readonly heights = new Map<number, Height>();
  private minedCount = 0;
  private minedBytes = 0;

  get number(): number {
    return this.head?.number ?? -1;
  }

  blockAt(number: number): Head | undefined {
    return this.heights.get(number)?.head ?? undefined;
  }

  contains({ number, hash }: Head): boolean {
    return this.blockAt(number)?.hash === hash;
  }

  extend(head: Head, now: number): void {
    this.head = head;
    this.highest = head.number;
    this.heights.set(head.number, { head, seenAt: now, mined: [] });
  }

  addMined(number: number, entry: Entry, now: number): void {
    const height = this.heights.get(number) ?? { head: null, seenAt: now, mined: [] };
    this.heights.set(number, height);
    height.mined.push(entry);
    this.minedCount++;
    this.minedBytes += sizeOf(entry.tx);
  }

  /** Returns the entries that the removed blocks had confirmed, oldest first. */
  rewind(to: number): Entry[] {
    const removed = [...this.heights.keys()].filter((number) => number > to).sort((a, b) => a - b);
    this.head = this.blockAt(to) ?? null;
    this.highest = to;
    this.finalized = Math.min(this.finalized, to);
    return removed.flatMap((number) => this.remove(number));
  }

  /** Returns the entries that this makes final. */
  finalize(upTo: number): Entry[] {
    const from = this.finalized;
    this.finalized = Math.max(from, Math.min(upTo, this.number));
    if (this.finalized === from) return [];
    return [...this.heights].flatMap(([number, { mined }]) => (number > from && number <= this.finalized ? mined : []));
  }

  /** Returns the entries of the blocks that need no longer be remembered. */
  expire(now: number): Entry[] {
    const expired: Entry[][] = [];
    for (const [number, { seenAt }] of this.heights) {
      // Whatever the bounds say, a snapshot in flight may still list what the last two blocks mined.
      if (number >= this.number - 1) break;
      const isSettled = number <= Math.min(this.finalized, this.number - REORG_DEPTH) && now - seenAt > VERDICT_MEMORY;
      if (!isSettled && !this.isOverfull) break;
      expired.push(this.remove(number));
    }
    return expired.flat();
  }

  private get isOverfull(): boolean {
    const { count, bytes, blocks } = MINED_KEPT;
    return this.minedCount > count || this.minedBytes > bytes || this.heights.size > blocks;
  }

  private remove(number: number): Entry[] {
    const mined = this.heights.get(number)?.mined ?? [];
    this.heights.delete(number);
    this.minedCount -= mined.length;
    for (const { tx } of mined) this.minedBytes -= sizeOf(tx);
    return mined;
  }
}
