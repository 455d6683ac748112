import { useEffect, useState } from 'preact/hooks';
import type { Polled } from '../use-poll.js';

/**
 * Calls `load` now and again whenever `version` has changed, one call at a time. A failure is also tried again after
 * `retryMs`, if that is given. A new `load` starts afresh, so it must be memoised.
 */
export function useReload<T>(load: (signal: AbortSignal) => Promise<T>, version: string, retryMs?: number): Polled<T> {
  const [latest, setLatest] = useState<{ load: typeof load; version: string; polled: Polled<T> }>();
  const current = latest?.load === load ? latest : undefined;
  const isDue = current?.version !== version;

  // It does not depend on `version` itself, or changes that came faster than answers would abort every call.
  useEffect(() => {
    const wait = isDue ? 0 : current?.polled.error && retryMs;
    if (wait === undefined) return;
    const stop = new AbortController();
    const timer = setTimeout(async () => {
      const polled = await load(stop.signal).then(
        (data) => ({ data, answeredAt: Date.now() }),
        (error: unknown) => ({ ...current?.polled, error: error instanceof Error ? error : new Error(String(error)) }),
      );
      if (!stop.signal.aborted) setLatest({ load, version, polled });
    }, wait);
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [load, isDue, current, retryMs]);

  return current?.polled ?? {};
}
