import { setImmediate } from 'node:timers/promises';
import { SLICE } from './limits.js';

/** Runs work that yields wherever it could pause, and lets the event loop turn between slices of it. */
export async function inSlices<T>(work: Generator<void, T>): Promise<T> {
  for (let until = performance.now() + SLICE; ; ) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < until) continue;
    await setImmediate();
    until = performance.now() + SLICE;
  }
}
