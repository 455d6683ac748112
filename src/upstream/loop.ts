import { backOff } from './pacing.js';

export interface LoopOptions {
  /** Milliseconds from the end of one round to the start of the next. A round may return another wait. */
  readonly period: number;
  readonly round: () => Promise<number | undefined>;
  /** Called when a round throws, with the number of such rounds in a row. The loop then backs off. */
  readonly onFailure: (error: unknown, failures: number) => void;
  readonly signal: AbortSignal;
}

/** The longest that waiting work is left, however long the polling period. */
export const PROMPTLY = 1_000;
/** Short, since it is also how long a recovery can go unnoticed. */
const LONGEST_BACK_OFF = 5_000;

/** Repeats a job, one round at a time, until the signal aborts. */
export class Loop {
  private failures = 0;
  private isWoken = false;
  private endRest: (() => void) | null = null;
  private waiters: ((succeeded: boolean) => void)[] = [];

  constructor(private readonly options: LoopOptions) {}

  /** Resolves when the loop has stopped. */
  async run(): Promise<void> {
    const { signal } = this.options;
    signal.addEventListener('abort', () => this.endRest?.(), { once: true });
    while (!signal.aborted) {
      this.isWoken = false;
      const waiters = this.waiters.splice(0);
      const wait = await this.runRound();
      for (const tell of waiters) tell(this.failures === 0);
      await this.rest(this.isWoken && this.failures === 0 ? 0 : wait);
    }
    for (const tell of this.waiters.splice(0)) tell(false);
  }

  /** Starts the next round as soon as may be. It does not cut a back-off short. */
  wake(): void {
    this.isWoken = true;
    if (this.failures === 0) this.endRest?.();
  }

  /** Waits for a round that starts after this call, and tells whether it succeeded. */
  nextRound(): Promise<boolean> {
    if (this.options.signal.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.waiters.push(resolve);
      this.wake();
    });
  }

  private async runRound(): Promise<number> {
    const { period, round, onFailure, signal } = this.options;
    try {
      const wait = await round();
      this.failures = 0;
      return wait ?? period;
    } catch (error) {
      this.failures++;
      if (!signal.aborted) onFailure(error, this.failures);
      return backOff(this.failures, Math.min(2 * period, PROMPTLY), Math.max(period, LONGEST_BACK_OFF));
    }
  }

  private rest(wait: number): Promise<void> {
    if (wait === 0 || this.options.signal.aborted) return new Promise((resolve) => setImmediate(resolve));
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.endRest?.(), wait);
      this.endRest = () => {
        clearTimeout(timer);
        this.endRest = null;
        resolve();
      };
    });
  }
}
