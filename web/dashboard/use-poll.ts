import { useEffect, useState } from 'preact/hooks';

const PERIOD_MS = 2000;

export interface Polled<T> {
  /** The latest answer. It is kept through failures, so that the page does not go blank. */
  readonly data?: T;
  readonly answeredAt?: number;
  /** Set while the latest attempt has failed. */
  readonly error?: Error;
}

/** Calls `load` now and again after each answer. A new `load` starts afresh, so it must be memoised. */
export function usePoll<T>(load: (signal: AbortSignal) => Promise<T>, period = PERIOD_MS): Polled<T> {
  const [latest, setLatest] = useState<{ load: typeof load; polled: Polled<T> }>();

  useEffect(() => {
    const stop = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    let polled: Polled<T> = {};

    async function poll() {
      try {
        const data = await load(stop.signal);
        polled = { data, answeredAt: Date.now() };
      } catch (error) {
        polled = { ...polled, error: error instanceof Error ? error : new Error(String(error)) };
      }
      if (stop.signal.aborted) return;
      setLatest({ load, polled });
      timer = setTimeout(poll, period);
    }

    void poll();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [load, period]);

  return latest?.load === load ? latest.polled : {};
}
