/** Enough to tell 99% from 98%. Past it, the oldest row goes. */
export const MAX_ROWS = 1_000;

/** At most one row for each of the latest blocks, oldest first. */
export class BlockSeries<Row extends { readonly number: number }> {
  #rows: Row[] = [];

  get rows(): readonly Row[] {
    return this.#rows;
  }

  /** `row` must be of a later block than the others. */
  add(row: Row): void {
    if (this.#rows.push(row) > MAX_ROWS) this.#rows.shift();
  }

  /** Adds rows of any blocks. Each replaces the row that its block has. */
  merge(rows: readonly Row[]): void {
    const byNumber = new Map([...this.#rows, ...rows].map((row) => [row.number, row]));
    this.#rows = [...byNumber.values()].sort((a, b) => a.number - b.number).slice(-MAX_ROWS);
  }

  forgetAbove(number: number): void {
    this.#rows.length = this.#rows.findLastIndex((row) => row.number <= number) + 1;
  }
}
