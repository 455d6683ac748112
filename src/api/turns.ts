import { setImmediate } from 'node:timers/promises';

/** Milliseconds of long work between two looks at the sockets. */
const TURN = 4;

/** Whether the present turn is used up. */
export type TurnIsOver = () => boolean;

/** Shares the event loop among long jobs: one works in each round, so that many at once stall it no more than one. */
export class Turns {
  private last: Promise<void> = Promise.resolve();

  async next(): Promise<TurnIsOver> {
    this.last = this.last.then(() => setImmediate());
    await this.last;
    return startTurn();
  }
}

export function startTurn(): TurnIsOver {
  const end = performance.now() + TURN;
  return () => performance.now() >= end;
}
