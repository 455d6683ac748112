import { sizeOf } from '../tx/index.js';
import type { Entry } from './entry.js';
import { LONGEST_SKIP, LOST_BLOCKS_KEPT, MINED_KEPT, REORG_DEPTH, VERDICT_MEMORY } from './limits.js';
import { weightOfTransfers } from './receipts.js';
import type { BlockRef, Head, Inclusion, LostBlock } from './types.js';

interface Height {
  /** Null for a block that we missed, and know of only through a look-up by hash. */
  readonly head: Head | null;
  readonly seenAt: number;
  mined: Entry[];
  /** Of the bodies and transfers in `mined`. */
  bytes: number;
  /** Its transactions are not in memory. They must be loaded again before it is finalized or rewound. */
  isUnloaded: boolean;
}

/** The recent blocks, and the entries that each one confirmed. */
export class Chain {
  head: Head | null = null;
  /** No remembered block is above this. It outlasts `head`, which is lost in a rewind to a forgotten block. */
  highest = -1;
  finalized = -1;
  /** The highest block of which the current input has left something untold, if there is one. */
  gap: number | null = null;
  /** The latest blocks that reorgs removed, by hash. */
  readonly lost = new Map<string, LostBlock>();
  /** In the order that we learnt of them. */
  private readonly heights = new Map<number, Height>();
  /** The lowest block that the last rewind removed, until another is applied. */
  private rewound: Head | null = null;
  private minedCount = 0;
  private minedBytes = 0;

  get number(): number {
    return this.head?.number ?? -1;
  }

  get ref(): BlockRef | null {
    return this.head && { blockNumber: this.head.number, blockHash: this.head.hash };
  }

  get oldest(): Head | undefined {
    for (const { head } of this.heights.values()) if (head !== null) return head;
    return undefined;
  }

  get oldestLoaded(): number {
    let number = this.number + 1;
    for (;;) {
      const block = this.blockAt(number);
      const below = (block && this.parentOf(block)?.number) ?? number - 1;
      if (this.heights.get(below)?.isUnloaded !== false) return number;
      number = below;
    }
  }

  /** The lowest block of which any transaction is in memory. */
  get oldestMined(): number {
    let lowest = Infinity;
    for (const [number, { mined }] of this.heights) if (mined.length > 0) lowest = Math.min(lowest, number);
    return lowest;
  }

  /** On a chain so busy that memory may have let recent winners go, the time of the oldest that it has. Otherwise 0. */
  get crowdedUntil(): number {
    const isCrowded = this.minedCount > MINED_KEPT.count / 2 || this.minedBytes > MINED_KEPT.bytes / 2;
    return isCrowded ? (this.blockAt(this.oldestMined)?.time ?? 0) : 0;
  }

  blockAt(number: number): Head | undefined {
    return this.heights.get(number)?.head ?? undefined;
  }

  /** The nearest remembered block below this number, if it is near enough to be the parent of a block there. */
  blockBelow(number: number): Head | undefined {
    for (let below = Math.min(number - 1, this.highest); below >= number - LONGEST_SKIP; below--) {
      const block = this.blockAt(below);
      if (block !== undefined) return block;
    }
    return undefined;
  }

  /** Its number need not be one less: some chains skip numbers. */
  parentOf({ number, parentHash }: Pick<Head, 'number' | 'parentHash'>): Head | undefined {
    let block = this.blockBelow(number);
    while (block !== undefined && block.hash !== parentHash) {
      block = number - block.number < LONGEST_SKIP ? this.blockBelow(block.number) : undefined;
    }
    return block;
  }

  /** Oldest first. */
  blocks(): Head[] {
    return [...this.heights.values()].flatMap(({ head }) => head ?? []);
  }

  contains({ number, hash }: Head): boolean {
    return this.blockAt(number)?.hash === hash;
  }

  extend(head: Head, now: number): void {
    const parentHash = this.head?.hash ?? this.rewound?.parentHash ?? head.parentHash;
    // Where one whole chain takes the place of another, nothing is passed over.
    const isNewChain = this.head === null && head.number <= 1 && (this.rewound?.number ?? 0) <= 1;
    if (parentHash !== head.parentHash && !isNewChain) this.gap = Math.max(0, head.number - 1);
    this.rewound = null;
    this.restore(head, now);
  }

  restore(head: Head, now: number, isUnloaded = false): void {
    this.head = head;
    this.highest = head.number;
    this.heights.set(head.number, { head, seenAt: now, mined: [], bytes: 0, isUnloaded });
  }

  addMined({ blockNumber: number, transfers }: Inclusion, entry: Entry, now: number): void {
    const height = this.heights.get(number) ?? { head: null, seenAt: now, mined: [], bytes: 0, isUnloaded: false };
    this.heights.set(number, height);
    height.mined.push(entry);
    this.minedCount++;
    this.weigh(number, sizeOf(entry.tx) + weightOfTransfers(transfers));
  }

  weigh(number: number, moreBytes: number): void {
    const height = this.heights.get(number);
    if (height === undefined) return;
    height.bytes += moreBytes;
    this.minedBytes += moreBytes;
  }

  markLoaded(number: number): void {
    const height = this.heights.get(number);
    if (height !== undefined) height.isUnloaded = false;
  }

  /** The lowest block from `from` to `to` whose transactions are not in memory. */
  firstUnloaded(from: number, to: number): Head | undefined {
    return this.between(from, to).find(([, { isUnloaded }]) => isUnloaded)?.[1].head ?? undefined;
  }

  /** Returns the blocks removed and the entries that they had confirmed, oldest first. */
  rewind(to: number): { blocks: Head[]; entries: Entry[] } {
    const removed = this.between(to + 1, Infinity);
    const blocks = removed.flatMap(([, { head }]) => head ?? []);
    for (const [, { head, mined, isUnloaded }] of removed) {
      // Of a block that we missed, we cannot even tell whether it is lost.
      if (isUnloaded || head === null) this.gap = Math.max(0, to);
      else this.keepLost(head, mined);
    }
    this.rewound = blocks[0] ?? this.rewound;
    this.head = this.blockAt(to) ?? null;
    this.highest = to;
    this.finalized = Math.min(this.finalized, to);
    return { blocks, entries: removed.flatMap(([number]) => this.remove(number)) };
  }

  /** Keeps the blocks, and returns the entries that they had confirmed. */
  emptyAbove(number: number): Entry[] {
    return this.between(number + 1, Infinity).flatMap(([, height]) => {
      const mined = this.unload(height);
      height.isUnloaded = false;
      return mined;
    });
  }

  /** Returns the entries that this makes final, in the chain's order. It stops before a block that is not loaded. */
  finalize(upTo: number): Entry[] {
    const from = this.finalized + 1;
    const wanted = Math.min(upTo, this.number);
    if (wanted < from) return [];
    this.finalized = (this.firstUnloaded(from, wanted)?.number ?? wanted + 1) - 1;
    return this.between(from, this.finalized).flatMap(([, { mined }]) => mined);
  }

  /** Returns the entries that need no longer be in memory. */
  expire(now: number): Entry[] {
    const expired: Entry[][] = [];
    for (const [number, height] of this.heights) {
      // Whatever the bounds say, a snapshot in flight may still list what the last two blocks mined.
      if (number >= this.number - 1) break;
      const isFinal = number <= this.finalized;
      const isSettled = isFinal && number <= this.number - REORG_DEPTH && now - height.seenAt > VERDICT_MEMORY;
      if (isSettled || this.heights.size > MINED_KEPT.blocks) {
        if (!isFinal && (height.isUnloaded || height.mined.length > 0)) this.gap = Math.max(this.gap ?? 0, number);
        expired.push(this.remove(number));
      } else if (this.minedCount <= MINED_KEPT.count && this.minedBytes <= MINED_KEPT.bytes) break;
      else if (height.head !== null && height.mined.length > 0) expired.push(this.unload(height));
    }
    return expired.flat();
  }

  private between(from: number, to: number): [number, Height][] {
    const last = Math.min(to, this.highest);
    if (last - from > this.heights.size) {
      return [...this.heights].filter(([number]) => number >= from && number <= last).sort(([a], [b]) => a - b);
    }
    const found: [number, Height][] = [];
    for (let number = from; number <= last; number++) {
      const height = this.heights.get(number);
      if (height !== undefined) found.push([number, height]);
    }
    return found;
  }

  private keepLost(head: Head, mined: readonly Entry[]): void {
    const txs = mined.flatMap(({ tx, state: { inclusion } }) => (inclusion === null ? [] : [{ tx, inclusion }]));
    this.lost.set(head.hash, { ...head, txs });
    const [oldest] = this.lost.keys();
    if (oldest !== undefined && this.lost.size > LOST_BLOCKS_KEPT) this.lost.delete(oldest);
  }

  private remove(number: number): Entry[] {
    const height = this.heights.get(number);
    this.heights.delete(number);
    return height === undefined ? [] : this.unload(height);
  }

  private unload(height: Height): Entry[] {
    const { mined } = height;
    height.mined = [];
    height.isUnloaded = true;
    this.minedCount -= mined.length;
    this.minedBytes -= height.bytes;
    height.bytes = 0;
    return mined;
  }
}
