import { randomInt } from 'node:crypto';
import { addressOf, hashOf, type Key, newKey, parseKey } from './key.js';
import { LISTED, Shard, UNKNOWN } from './shard.js';

/** On average. The largest has twice as many, and is rebuilt in well under a millisecond. */
const SHARD_SIZE = 2048;

/**
 * One list's addresses, and those that were removed from it. It grows by splitting one shard at a time (linear
 * hashing), so no step takes longer in a large table than in a small one.
 */
export class AddressTable {
  /** Removed ones too. */
  count = 0;
  removed = 0;
  private readonly shards: Shard[];
  /** The highest bit of a hash that has a say in its shard. */
  private topBit = 1;
  private readonly key = newKey();

  /** Customers choose their addresses, so they must not know which would collide. */
  constructor(private readonly seed = randomInt(2 ** 32) | 0) {
    this.shards = [new Shard(0, seed)];
  }

  get size(): number {
    return this.count - this.removed;
  }

  has(address: string, since = LISTED): boolean {
    const removedAt = parseKey(address, this.key) ? this.removedAt(this.key) : UNKNOWN;
    return removedAt !== UNKNOWN && removedAt >= since;
  }

  removedAt(key: Key): number {
    const hash = hashOf(key, 0, this.seed);
    return this.shardAt(this.indexOf(hash)).removedAt(key, hash);
  }

  /** `removedAt` is `LISTED` to add it. `turn` comes back in `forget`, as a 32-bit integer. */
  set(key: Key, removedAt: number, turn: number): void {
    const hash = hashOf(key, 0, this.seed);
    const index = this.indexOf(hash);
    const shard = this.shardAt(index);
    this.tally(shard, -1);
    shard.set(key, hash, removedAt, turn);
    this.tally(shard, 1);
    if (shard.isCrowded) this.shards[index] = shard.resized();
    if (this.count > this.shards.length * SHARD_SIZE) this.split();
  }

  addressesIfFew(limit: number): string[] | null {
    return this.count > limit ? null : this.shards.flatMap((shard) => Array.from(shard.keys(), addressOf));
  }

  /** Drops removed addresses, and gives their memory back. It yields after each shard. */
  *forget(isStale: (removedAt: number, turn: number) => boolean): Generator<void, void> {
    for (const [index, shard] of this.shards.entries()) {
      if (shard.removed === 0) continue;
      const smaller = shard.without(isStale);
      this.shards[index] = smaller;
      this.tally(shard, -1);
      this.tally(smaller, 1);
      yield;
    }
  }

  private split(): void {
    if (this.shards.length === 2 * this.topBit) this.topBit *= 2;
    const index = this.shards.length - this.topBit;
    const [low, high] = this.shardAt(index).split(this.topBit);
    this.shards[index] = low;
    this.shards.push(high);
  }

  private indexOf(hash: number): number {
    const index = hash & (2 * this.topBit - 1);
    return index < this.shards.length ? index : index - this.topBit;
  }

  private shardAt(index: number): Shard {
    const shard = this.shards[index];
    if (shard === undefined) throw new Error(`there is no shard ${index}`);
    return shard;
  }

  private tally(shard: Shard, sign: 1 | -1): void {
    this.count += sign * shard.count;
    this.removed += sign * shard.removed;
  }
}
