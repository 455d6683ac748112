import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Clock } from './surroundings.js';

export function systemClock(now: () => number = Date.now): Clock {
  let lastTurn: Promise<void> = Promise.resolve();
  return {
    now,
    pause(milliseconds) {
      // One goes on in each round of the event loop, so that thousands at once stall it no more than one.
      const takeTurn = () => {
        lastTurn = lastTurn.then(() => setImmediate());
        return lastTurn;
      };
      return milliseconds === undefined ? takeTurn() : setTimeout(milliseconds, null, { ref: false }).then(takeTurn);
    },
  };
}

const POLL_PERIOD = 100;

/** False if it still does not hold after that long. It counts its pauses, since the clock may jump. */
export async function waitUntil(clock: Clock, patience: number, holds: () => boolean): Promise<boolean> {
  for (let waited = 0; !holds(); waited += POLL_PERIOD) {
    if (waited >= patience) return false;
    await clock.pause(POLL_PERIOD);
  }
  return true;
}
