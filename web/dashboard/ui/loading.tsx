import { Empty } from './card.js';

/** Stands in for a page until its first answer. */
export function Loading({ error }: { error: Error | undefined }) {
  return (
    <div class="card" role="status">
      {error ? <Empty title="No answer yet. Trying again…">{error.message}</Empty> : <Empty title="Loading…" />}
    </div>
  );
}
