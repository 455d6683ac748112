/** The least time between two renewals. */
export const PERIOD = 500;
export const LONGEST_REST = 5_000;
/** A large pool is walked less often: for a fiftieth of the time, and far less while nothing needs the result. */
const REST_PER_WORK = { needed: 50, unneeded: 400 };
/** The next block's audit needs it during this stretch of the wait, counted in block times. It allows for missed slots. */
const BLOCK_IS_NEAR = { from: 0.8, until: 3.5 };
/** Mainnet's, until the chain has shown its own. */
const USUAL_BLOCK_TIME = 12_000;
const BLOCK_TIMES_KEPT = 8;

/** Says how long the projector rests between blocks, from the start of one walk to that of the next. */
export class RenewalPace {
  #work = 0;
  readonly #blockTimes: number[] = [];

  get restIfRead(): number {
    return this.#restOf(REST_PER_WORK.needed);
  }

  /** Both are times since the head arrived. */
  restIfUnread(walkBegan: number, now: number): number {
    const rest = this.#restOf(REST_PER_WORK.unneeded);
    const blockTime = this.#blockTimes.length === 0 ? USUAL_BLOCK_TIME : Math.min(...this.#blockTimes);
    if (now > BLOCK_IS_NEAR.until * blockTime) return rest;
    return Math.min(rest, Math.max(this.restIfRead, BLOCK_IS_NEAR.from * blockTime - walkBegan));
  }

  walked(work: number): void {
    this.#work = work;
  }

  /** Takes the time between the timestamps of a block and its parent. */
  mined(blockTime: number): void {
    if (this.#blockTimes.push(blockTime) > BLOCK_TIMES_KEPT) this.#blockTimes.shift();
  }

  #restOf(restPerWork: number): number {
    return Math.min(Math.max(PERIOD, this.#work * restPerWork), LONGEST_REST);
  }
}
