import { useEffect, useState } from 'preact/hooks';
import type { Api } from '../api.js';
import { FeedLog } from './feed-log.js';

const RESTART_MS = 2000;

/**
 * Keeps a log filled for as long as there is an `api`, whichever page is showing. `streaming` is null until the first
 * attempt to connect has an outcome.
 */
export function useFeed(api: Api | null): { feed: FeedLog; streaming: boolean | null } {
  const [feed] = useState(() => new FeedLog());
  const [streaming, setStreaming] = useState<boolean | null>(null);

  useEffect(() => {
    if (!api) return;
    const stop = new AbortController();
    const { signal } = stop;

    // A stream resumes by itself, and fails only when it cannot start or no node still has what it missed.
    async function follow(client: Api) {
      while (!signal.aborted) {
        try {
          const events = client.events({ signal, onStatus: ({ connected }) => setStreaming(connected) });
          await events.ready;
          feed.beginStream(Date.now());
          for await (const event of events) feed.add(event);
        } catch {
          if (signal.aborted) return;
          setStreaming(false);
          await new Promise((resolve) => setTimeout(resolve, RESTART_MS));
        }
      }
    }

    void follow(api);
    return () => stop.abort();
  }, [api, feed]);

  return { feed, streaming };
}
