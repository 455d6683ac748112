import { randomInt } from 'node:crypto';
import { digitAt, NOT_A_DIGIT } from '../../tx/index.js';

// A Map would keep a string for each hash, and would have to make one for each look-up.

const HASH_WORDS = 8;
const DIGITS_PER_WORD = 8;
// A row is a hash, its mark, and the row that was sought after it last time.
const MARK = HASH_WORDS;
const FOLLOWER = HASH_WORDS + 1;
const ROW_WORDS = HASH_WORDS + 2;
const FIRST_BITS = 10;
/** Rows for each slot. */
const MAX_LOAD = 3 / 4;
/** The first row, which is never marked. A row is named by the index of its first word. */
const NO_ROW = 0;

/** The mark of a hash that has none. */
export const UNMARKED = 0;

/**
 * A small number for each of many transaction hashes. Most clients list their pool in the same order each time, so the
 * row that came next last time is tried first. It mostly lies next in memory, while a slot is a sure cache miss.
 */
export class Marks {
  size = 0;
  private bits = FIRST_BITS;
  /** The row of each hash, with linear probing. */
  private slots = new Int32Array(1 << FIRST_BITS);
  private rows = new Int32Array(MAX_LOAD * ROW_WORDS * 2 ** FIRST_BITS);
  private readonly freeRows: number[] = [];
  private readonly key = new Int32Array(HASH_WORDS);
  /** Senders choose their hashes, so they must not know which would collide. */
  private readonly salts = [2 * randomInt(2 ** 30) + 1, 2 * randomInt(2 ** 30) + 1] as const;
  private sought = NO_ROW;
  private lastFound = NO_ROW;
  private sweepAt = NO_ROW;

  /** Turns to a hash, in either case and with `0x`, and gives its mark. */
  seek(hash: string): number {
    if (!readHash(hash, this.key)) return UNMARKED;
    const guess = this.rows[this.lastFound + FOLLOWER] ?? NO_ROW;
    const isRight = this.markOf(guess) !== UNMARKED && this.has(guess, this.key, 0);
    this.turnTo(isRight ? guess : this.rowIn(this.slotOf(this.key, 0)));
    return this.markOf(this.sought);
  }

  /** Marks the hash of the `seek` just before. */
  set(mark: number): void {
    if (this.sought === NO_ROW) this.turnTo(this.add());
    this.rows[this.sought + MARK] = mark;
  }

  setAll(mark: number): void {
    for (let row = 0; row < this.rows.length; row += ROW_WORDS) {
      if (this.markOf(row) !== UNMARKED) this.rows[row + MARK] = mark;
    }
  }

  /** Removes up to `max` hashes whose marks pass the test. The next call goes on from there, and wraps around. */
  take(max: number, test: (mark: number) => boolean): string[] {
    const taken: string[] = [];
    const end = this.rows.length;
    for (let left = end; left > 0 && taken.length < max; left -= ROW_WORDS) {
      const row = this.sweepAt;
      this.sweepAt = row + ROW_WORDS === end ? 0 : row + ROW_WORDS;
      if (this.markOf(row) === UNMARKED || !test(this.markOf(row))) continue;
      taken.push(this.hashOf(row));
      this.remove(row);
    }
    return taken;
  }

  private turnTo(row: number): void {
    this.sought = row;
    if (row === NO_ROW) return;
    this.rows[this.lastFound + FOLLOWER] = row;
    this.lastFound = row;
  }

  private add(): number {
    const row = this.freeRows.pop() ?? ROW_WORDS * (this.size + 1);
    if (row === this.rows.length) this.grow();
    this.rows.set(this.key, row);
    this.slots[this.slotOf(this.key, 0)] = row;
    this.size++;
    return row;
  }

  /** Closes the gap in the slots with those that had to probe past it. */
  private remove(row: number): void {
    let gap = this.slotOf(this.rows, row);
    for (let next = this.wrap(gap + 1); this.rowIn(next) !== NO_ROW; next = this.wrap(next + 1)) {
      if (this.wrap(next - this.homeOf(this.rows, this.rowIn(next))) < this.wrap(next - gap)) continue;
      this.slots[gap] = this.rowIn(next);
      gap = next;
    }
    this.slots[gap] = NO_ROW;
    this.rows[row + MARK] = UNMARKED;
    this.freeRows.push(row);
    this.size--;
  }

  /** Only when every row is in use. */
  private grow(): void {
    const old = this.rows;
    this.slots = new Int32Array(1 << ++this.bits);
    this.rows = new Int32Array(2 * old.length);
    this.rows.set(old);
    for (let row = ROW_WORDS; row < old.length; row += ROW_WORDS) this.slots[this.slotOf(old, row)] = row;
  }

  /** The slot for the hash at `start` in `source`: its own, or the free one where it would go. */
  private slotOf(source: Int32Array, start: number): number {
    for (let slot = this.homeOf(source, start); ; slot = this.wrap(slot + 1)) {
      if (this.rowIn(slot) === NO_ROW || this.has(this.rowIn(slot), source, start)) return slot;
    }
  }

  private has(row: number, source: Int32Array, start: number): boolean {
    let same = 0;
    while (same < HASH_WORDS && this.rows[row + same] === source[start + same]) same++;
    return same === HASH_WORDS;
  }

  /** Both ends count, since a chain or a test may number its hashes from either. */
  private homeOf(source: Int32Array, start: number): number {
    const [first, last] = this.salts;
    const mixed = Math.imul(source[start] ?? 0, first) + Math.imul(source[start + HASH_WORDS - 1] ?? 0, last);
    return mixed >>> (32 - this.bits);
  }

  private hashOf(row: number): string {
    const bytes = Buffer.allocUnsafe(4 * HASH_WORDS);
    for (let i = 0; i < HASH_WORDS; i++) bytes.writeInt32BE(this.rows[row + i] ?? 0, 4 * i);
    return `0x${bytes.toString('hex')}`;
  }

  private markOf(row: number): number {
    return this.rows[row + MARK] ?? UNMARKED;
  }

  private rowIn(slot: number): number {
    return this.slots[slot] ?? NO_ROW;
  }

  private wrap(slot: number): number {
    return slot & (this.slots.length - 1);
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
