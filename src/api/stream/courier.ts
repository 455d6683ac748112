import { startTurn, type TurnIsOver } from '../turns.js';
import { BurstWriter } from './burst-writer.js';

/** Payloads kept while a burst goes out to its subscribers. At the bound all are forgotten. */
const CACHED_BYTES = 16 * 2 ** 20;

export interface Flushable {
  flush(turnIsOver: TurnIsOver): void;
}

/** Serves the sockets that have something to send, in rotation and a turn at a time, and shares their payloads. */
export class Courier {
  readonly writer = new BurstWriter();
  private readonly due = new Set<Flushable>();
  private isScheduled = false;
  private readonly payloads = new Map<object, Map<number, Buffer>>();
  private cachedBytes = 0;

  /** Waits for the event loop's next round, so that all the events of a burst share a write. */
  schedule(outbox: Flushable): void {
    this.due.add(outbox);
    this.wake();
  }

  /** A payload that another subscriber with this form has needed. `key` tells one form's payloads apart. */
  shared(form: object, key: number): Buffer | undefined {
    return this.payloads.get(form)?.get(key);
  }

  share(form: object, key: number, payload: Buffer): Buffer {
    if (this.cachedBytes > CACHED_BYTES) this.forget();
    this.payloads.set(form, (this.payloads.get(form) ?? new Map<number, Buffer>()).set(key, payload));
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
