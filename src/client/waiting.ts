import { backOff } from '../common/back-off.js';

const FIRST_DELAY = 100;
const MAX_DELAY = 5_000;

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
