import { CLOCK } from '../limits.js';

/** The time, but for jumps of the system's clock that have not yet lasted. Pruning cannot be taken back. */
export function steadyClock(wall = Date.now, monotonic = () => performance.now()): () => number {
  let offset = wall() - monotonic();
  let agreedAt = monotonic();
  return () => {
    const [now, elapsed] = [wall(), monotonic()];
    if (Math.abs(now - elapsed - offset) > CLOCK.slack && elapsed - agreedAt < CLOCK.lasts) {
      return Math.round(elapsed + offset);
    }
    offset = now - elapsed;
    agreedAt = elapsed;
    return now;
  };
}
