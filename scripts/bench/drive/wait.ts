import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';

/** Checks soon at first and then less often, so that a long wait is timed within 5% and costs the server little. */
export async function waitUntil(
  holds: () => boolean | Promise<boolean>,
  patienceMs: number,
  complaint: () => string,
): Promise<void> {
  const start = now();
  while (!(await holds())) {
    const waited = now() - start;
    if (waited > patienceMs) throw new Error(`after ${Math.round(waited / 1000)} s, ${complaint()}`);
    await sleep(Math.min(200, Math.max(20, waited / 20)));
  }
}
