import { setTimeout as delay } from 'node:timers/promises';

export { backOff } from '../common/back-off.js';

/** Ends early, without an error, if `signal` aborts. */
export async function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  await delay(milliseconds, undefined, { signal }).catch(() => undefined);
}

export function slicesOf<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}

/** What `work` gives, or `fallback` if it takes longer than `milliseconds`. */
export function within<T>(milliseconds: number, work: Promise<T>, fallback: T): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds, fallback);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
