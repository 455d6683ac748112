import { timeOfDay } from '../format.js';
import type { Polled } from '../use-poll.js';
import { Empty } from './card.js';

/** Stands in for a page until its first answer, and afterwards says when that answer can no longer be refreshed. */
export function Progress({ polled: { answeredAt, error } }: { polled: Polled<unknown> }) {
  if (answeredAt === undefined) {
    return (
      <div class="card" role="status">
        {error ? <Empty title="No answer yet. Trying again…">{error.message}</Empty> : <Empty title="Loading…" />}
      </div>
    );
  }
  if (!error) return null;
  return (
    <p class="banner stale" data-tone="queued" role="status">
      <strong>This page is from {timeOfDay(answeredAt)}.</strong> It could not be refreshed: {error.message}
    </p>
  );
}
