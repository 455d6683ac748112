import { setImmediate } from 'node:timers/promises';

/** Milliseconds of long work between two looks at the sockets. */
const TURN = 4;
/** Characters in one slice of an answer, give or take a row. */
const SLICE_LENGTH = 128 * 1024;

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

/** Joins the parts of a long text into slices, doing the work for each only when the reader asks for it. */
export async function* slicesOf(parts: Iterable<string>, turns: Turns): AsyncGenerator<string, void> {
  let slice = '';
  let turnIsOver = await turns.next();
  for (const part of parts) {
    slice += part;
    if (slice.length < SLICE_LENGTH && !turnIsOver()) continue;
    yield slice;
    slice = '';
    turnIsOver = await turns.next();
  }
  yield slice;
}
