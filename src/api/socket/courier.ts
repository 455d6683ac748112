import type { LoggedEvent } from '../../events/index.js';
import type { Status } from '../../pool/index.js';
import type { ErrorFormatter } from '../errors.js';
import type { Shape } from '../shapes.js';
import { startTurn, type TurnIsOver } from '../turns.js';
import type { Plan } from './planner.js';

/** Payloads kept while a burst goes out to its subscribers. At the bound all are forgotten. */
const CACHED_BYTES = 16 * 2 ** 20;

export interface Flushable {
  flush(turnIsOver: TurnIsOver): void;
}

/** Serves the sockets that have something to send, in rotation and a turn at a time, and shares their payloads. */
export class Courier {
  private readonly due = new Set<Flushable>();
  private isScheduled = false;
  private readonly payloads = new Map<Shape, Map<number, Buffer>>();
  private cachedBytes = 0;

  constructor(private readonly errors: ErrorFormatter) {}

  /** Waits for the event loop's next round, so that all the events of a burst share a write. */
  schedule(outbox: Flushable): void {
    this.due.add(outbox);
    this.wake();
  }

  /** An event is executed and serialised once for each shape, however many subscribe with it. */
  payloadOf({ feed, shape }: Plan, entry: LoggedEvent, pool: Status): Buffer {
    // An event's messages differ at most in whether they show the state's own status.
    const key = 2 * entry.seq + (pool === entry.event.state.status ? 0 : 1);
    const cached = this.payloads.get(shape)?.get(key);
    if (cached !== undefined) return cached;
    const { data, errors } = shape.render(feed.present(entry, pool));
    const payload = Buffer.from(JSON.stringify({ data, errors: errors && this.errors.format(errors) }));
    if (this.cachedBytes > CACHED_BYTES) this.forget();
    this.payloads.set(shape, (this.payloads.get(shape) ?? new Map<number, Buffer>()).set(key, payload));
    this.cachedBytes += payload.length;
    return payload;
  }

  private wake(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => this.serve());
  }

  private serve(): void {
    const turnIsOver = startTurn();
    // One that has more to send schedules itself again, which puts it at the back.
    for (const outbox of this.due) {
      this.due.delete(outbox);
      outbox.flush(turnIsOver);
      if (turnIsOver()) break;
    }
    this.isScheduled = false;
    if (this.due.size > 0) this.wake();
    else this.forget();
  }

  private forget(): void {
    this.payloads.clear();
    this.cachedBytes = 0;
  }
}
