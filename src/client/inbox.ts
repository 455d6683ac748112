import type { TxEvent } from './types.js';

/**
 * The JSON of the events that wait for the caller, in characters: about 8,000 ordinary events. Past it the stream
 * hangs up, and resumes from the node's log once the caller has read them.
 */
export const MAX_WAITING = 8_000_000;

interface Entry {
  readonly event: TxEvent;
  readonly size: number;
  /** Where to resume once this event has been read. */
  cursor: string;
}

/** The events between the socket and the caller, and the cursor at each end. */
export class Inbox {
  /** Every event up to here has arrived. */
  received: string | undefined;
  /** Every event up to here has been taken. */
  delivered: string | undefined;
  #entries: Entry[] = [];
  #size = 0;

  constructor(after: string | undefined) {
    this.received = after;
    this.delivered = after;
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  get isFull(): boolean {
    return this.#size >= MAX_WAITING;
  }

  add(event: TxEvent, size: number): void {
    this.#entries.push({ event, size, cursor: event.cursor });
    this.#size += size;
    this.received = event.cursor;
  }

  /** There is nothing for the caller between the last event added and this cursor. */
  skipTo(cursor: string): void {
    const last = this.#entries.at(-1);
    if (last === undefined) this.delivered = cursor;
    else last.cursor = cursor;
    this.received = cursor;
  }

  take(): TxEvent | undefined {
    const entry = this.#entries.shift();
    if (entry === undefined) return undefined;
    this.#size -= entry.size;
    this.delivered = entry.cursor;
    return entry.event;
  }
}
