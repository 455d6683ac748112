import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { Trial } from '../trial.js';

const MAINNET_SLOT = 12;
export const DEFAULT_GRACE_MS = 15_000;
/** A monitor needs this many blocks to learn the chain's pace. */
export const PAST_BLOCKS = 5;

/** Real time in mainnet's slots. Only a `--scale` far below 1 shortens them. */
export class Slots {
  readonly seconds: number;
  private startsAt: number | null = null;

  constructor(trial: Trial) {
    this.seconds = Math.min(MAINNET_SLOT, trial.scaled(4 * MAINNET_SLOT));
  }

  /** Lets one slot pass, and hands over `items` evenly within it. A slot that starts late ends on time. */
  async pass<T>(items: readonly T[], arrive: (item: T) => Promise<unknown>): Promise<void> {
    const start = this.startsAt ?? now();
    const until = (share: number) => sleep(Math.max(0, start + 1000 * this.seconds * share - now()));
    this.startsAt = start + 1000 * this.seconds;
    for (const [index, item] of items.entries()) {
      await until((index + 0.5) / items.length);
      await arrive(item);
    }
    await until(1);
  }
}
