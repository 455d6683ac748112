/** Where an item sorts: by `key`, then by `tie`, which is unique. */
export interface Rank {
  readonly key: number;
  readonly tie: number;
}

/** A key, a tie, an id and a note. */
const WIDTH = 4;

/** A short sorted run of ranks, each with two numbers of the caller's. It holds no pointers, so rows move at no GC cost. */
export class Ranks {
  count = 0;
  private rows: Float64Array;

  constructor(capacity: number) {
    this.rows = new Float64Array(WIDTH * capacity);
  }

  keyAt(index: number): number {
    return this.rows[WIDTH * index] ?? 0;
  }

  tieAt(index: number): number {
    return this.rows[WIDTH * index + 1] ?? 0;
  }

  idAt(index: number): number {
    return this.rows[WIDTH * index + 2] ?? 0;
  }

  noteAt(index: number): number {
    return this.rows[WIDTH * index + 3] ?? 0;
  }

  /** How many ranks are at or below the given one. */
  countUpTo(key: number, tie: number): number {
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const found = this.keyAt(middle);
      if (found < key || (found === key && this.tieAt(middle) <= tie)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  insert(index: number, key: number, tie: number, id = 0, note = 0): void {
    const at = WIDTH * index;
    if (WIDTH * this.count === this.rows.length) this.grow();
    if (index < this.count) this.rows.copyWithin(at + WIDTH, at, WIDTH * this.count);
    this.rows[at] = key;
    this.rows[at + 1] = tie;
    this.rows[at + 2] = id;
    this.rows[at + 3] = note;
    this.count++;
  }

  remove(index: number): void {
    this.rows.copyWithin(WIDTH * index, WIDTH * (index + 1), WIDTH * this.count--);
  }

  /** Moves the rows from `start` on to the end of another run, which must have room. */
  moveTo(other: Ranks, start: number): void {
    other.rows.set(this.rows.subarray(WIDTH * start, WIDTH * this.count), WIDTH * other.count);
    other.count += this.count - start;
    this.count = start;
  }

  private grow(): void {
    const rows = new Float64Array(2 * this.rows.length);
    rows.set(this.rows);
    this.rows = rows;
  }
}
