const FIRST_DELAY = 100;
const MAX_DELAY = 5_000;

/** Waits longer with each round of failures, and by chance, so that a dead node's clients do not return as one. */
export function backOff(round: number, signal: AbortSignal | undefined, atMost = MAX_DELAY): Promise<void> {
  const delay = Math.min(FIRST_DELAY * 2 ** round, MAX_DELAY, atMost) * (0.5 + Math.random() / 2);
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
