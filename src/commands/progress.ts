import type { Context } from './command.js';

/** How often progress is shown on a terminal, where each line replaces the last, and in a log. */
const PERIOD = { terminal: 200, log: 5000 };

export const count = (number: number): string => number.toLocaleString('en-US');

export interface Progress {
  show(done: number, total: number): void;
  /** Keeps the next message from being written over a line that was left unfinished. */
  end(): void;
}

export function progressOn(stderr: Context['stderr'], textOf: (done: number) => string): Progress {
  const period = stderr.isTTY ? PERIOD.terminal : PERIOD.log;
  let shownAt = -Infinity;
  let isOpen = false;
  return {
    show(done, total) {
      if (done < total && performance.now() - shownAt < period) return;
      shownAt = performance.now();
      isOpen = stderr.isTTY === true && done < total;
      const share = done < total ? Math.floor((100 * done) / total) : 100;
      stderr.write(`${textOf(done)} (${share}%)${isOpen ? '\r' : '\n'}`);
    },
    end() {
      if (isOpen) stderr.write('\n');
      isOpen = false;
    },
  };
}
