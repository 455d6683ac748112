import { backOff } from '../common/back-off.js';
import { hasCode } from './errors.js';

const FIRST_DELAY = 100;
const MAX_DELAY = 5_000;
/** Their pauses add up to some 20 s. */
const RATE_LIMITED_TRIES = 10;

/** Waits longer with each round of failures, and by chance, so that a dead node's clients do not return as one. */
export function pause(round: number, signal: AbortSignal | undefined, atMost = MAX_DELAY): Promise<void> {
  const delay = backOff(round + 1, FIRST_DELAY, Math.min(MAX_DELAY, atMost));
  return new Promise((resolve) => {
    const timer = setTimeout(finish, signal?.aborted ? 0 : delay);
    signal?.addEventListener('abort', finish);
    function finish(): void {
      clearTimeout(timer);
      signal?.removeEventListener('abort', finish);
      resolve();
    }
  });
}

/** For one of a series of calls. Were it to fail at a node's `RateLimit`, a repeat of the series would get no further. */
export async function withinRateLimit<T>(call: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await call();
    } catch (error) {
      const isTooFast = hasCode(error, 'LIMIT_EXCEEDED') && error.message.startsWith('too many requests');
      if (!isTooFast || tries === RATE_LIMITED_TRIES) throw error;
      await pause(tries, signal);
    }
  }
}

/** Lets one loop sleep until another has changed something. */
export class Bell {
  #ring = (): void => {};

  next(): Promise<void> {
    return new Promise((resolve) => {
      this.#ring = resolve;
    });
  }

  ring(): void {
    this.#ring();
  }
}
