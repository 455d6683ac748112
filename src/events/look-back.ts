import { CLOCK_ERROR, type Host } from './arrival.js';
import type { Prelude } from './follower.js';
import { brokenRun } from './log.js';

/** The start of a reader that has no cursor, and was last served somewhere within `span` milliseconds. */
export interface LookBack {
  readonly span: number;
  /** When it first began, by another node's clock. */
  readonly notBefore: number;
}

/** Finds the place from which such a reader misses nothing, though it may hear much again. */
export async function* lookBack({ log, clock, openedAt }: Host, { span, notBefore }: LookBack): Prelude {
  const now = clock.now();
  // It could not be served while this node was down, so that time does not count.
  const lastServed = (now - span < openedAt() ? await log.endOfEarlierRuns() : null) ?? now;
  const since = Math.max(notBefore, Math.min(now, lastServed) - span);
  if (since <= log.reach.time) throw brokenRun();
  yield [];
  return log.locate({ time: since - CLOCK_ERROR, block: Infinity, finalized: Infinity }, false);
}
