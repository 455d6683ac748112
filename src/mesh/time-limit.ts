import { setMaxListeners } from 'node:events';

/**
 * Runs a step whose signal aborts after `timeout`, or with `stopping`.
 * Not `AbortSignal.any`, which on Node 20 leaks its sources and may lose a time-out to the garbage collector.
 */
export async function withTimeLimit<T>(
  timeout: number,
  stopping: AbortSignal,
  step: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  stopping.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, timeout);
  setMaxListeners(0, controller.signal);
  stopping.addEventListener('abort', abort);
  try {
    return await step(controller.signal);
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}
