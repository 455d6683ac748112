import { randomInt } from 'node:crypto';
import { digitAt, NOT_A_DIGIT } from '../../tx/index.js';

// A Map would keep a string for each hash, and would have to make one for each look-up.

const HASH_WORDS = 8;
const DIGITS_PER_WORD = 8;
/** A slot is a hash and then its mark. */
const SLOT_WORDS = HASH_WORDS + 1;
const FIRST_BITS = 10;
const MAX_LOAD = 0.75;

/** The mark of a hash that has none. */
export const UNMARKED = 0;

/** A small number for each of many transaction hashes, in one flat table with linear probing. */
export class Marks {
  size = 0;
  private bits = FIRST_BITS;
  private words = new Int32Array(SLOT_WORDS << FIRST_BITS);
  private readonly key = new Int32Array(HASH_WORDS);
  /** Senders choose their hashes, so they must not know which would collide. */
  private readonly salts = [2 * randomInt(2 ** 30) + 1, 2 * randomInt(2 ** 30) + 1] as const;
  private sought = 0;
  private sweepAt = 0;

  /** Turns to a hash, in either case and with `0x`, and gives its mark. */
  seek(hash: string): number {
    if (!readHash(hash, this.key)) return UNMARKED;
    this.sought = this.slotOf(this.key, 0);
    return this.markAt(this.sought);
  }

  /** Marks the hash of the `seek` just before. */
  set(mark: number): void {
    const slot = this.sought;
    const isNew = this.markAt(slot) === UNMARKED;
    if (isNew) this.words.set(this.key, slot * SLOT_WORDS);
    this.words[slot * SLOT_WORDS + HASH_WORDS] = mark;
    if (isNew && ++this.size > MAX_LOAD * (1 << this.bits)) this.grow();
  }

  setAll(mark: number): void {
    for (let at = HASH_WORDS; at < this.words.length; at += SLOT_WORDS) {
      if (this.words[at] !== UNMARKED) this.words[at] = mark;
    }
  }

  /** Removes up to `max` hashes whose marks pass the test. The next call goes on from there, and wraps around. */
  take(max: number, test: (mark: number) => boolean): string[] {
    const taken: string[] = [];
    for (let left = 1 << this.bits; left > 0 && taken.length < max; ) {
      const mark = this.markAt(this.sweepAt);
      if (mark !== UNMARKED && test(mark)) {
        taken.push(this.hashAt(this.sweepAt));
        // Another may move into this slot, so it is looked at again.
        this.remove(this.sweepAt);
      } else {
        this.sweepAt = this.wrap(this.sweepAt + 1);
        left--;
      }
    }
    return taken;
  }

  /** The slot that has the hash at `start` in `source`, or the free one where it would go. */
  private slotOf(source: Int32Array, start: number): number {
    const { words } = this;
    for (let slot = this.homeOf(source, start); ; slot = this.wrap(slot + 1)) {
      if (this.markAt(slot) === UNMARKED) return slot;
      let same = 0;
      while (same < HASH_WORDS && words[slot * SLOT_WORDS + same] === source[start + same]) same++;
      if (same === HASH_WORDS) return slot;
    }
  }

  /** Both ends count, since a chain or a test may number its hashes from either. */
  private homeOf(source: Int32Array, start: number): number {
    const [first, last] = this.salts;
    const mixed = Math.imul(source[start] ?? 0, first) + Math.imul(source[start + HASH_WORDS - 1] ?? 0, last);
    return mixed >>> (32 - this.bits);
  }

  /** Closes the gap with those that had to probe past it. */
  private remove(slot: number): void {
    let gap = slot;
    for (let next = this.wrap(gap + 1); this.markAt(next) !== UNMARKED; next = this.wrap(next + 1)) {
      const start = next * SLOT_WORDS;
      if (this.wrap(next - this.homeOf(this.words, start)) < this.wrap(next - gap)) continue;
      this.words.copyWithin(gap * SLOT_WORDS, start, start + SLOT_WORDS);
      gap = next;
    }
    this.words[gap * SLOT_WORDS + HASH_WORDS] = UNMARKED;
    this.size--;
  }

  private grow(): void {
    const old = this.words;
    this.words = new Int32Array(SLOT_WORDS << ++this.bits);
    for (let start = 0; start < old.length; start += SLOT_WORDS) {
      if (old[start + HASH_WORDS] === UNMARKED) continue;
      this.words.set(old.subarray(start, start + SLOT_WORDS), this.slotOf(old, start) * SLOT_WORDS);
    }
  }

  private hashAt(slot: number): string {
    const bytes = Buffer.allocUnsafe(4 * HASH_WORDS);
    for (let i = 0; i < HASH_WORDS; i++) bytes.writeInt32BE(this.words[slot * SLOT_WORDS + i] ?? 0, 4 * i);
    return `0x${bytes.toString('hex')}`;
  }

  private markAt(slot: number): number {
    return this.words[slot * SLOT_WORDS + HASH_WORDS] ?? UNMARKED;
  }

  private wrap(slot: number): number {
    return slot & ((1 << this.bits) - 1);
  }
}

/** False if it is not a hash. */
function readHash(hash: string, words: Int32Array): boolean {
  let seen = 0;
  for (let i = 0, at = 2; i < HASH_WORDS; i++) {
    let word = 0;
    for (const end = at + DIGITS_PER_WORD; at < end; at++) {
      const digit = digitAt(hash, at);
      seen |= digit;
      word = (word << 4) | digit;
    }
    words[i] = word;
  }
  return seen < NOT_A_DIGIT;
}
