import { type PoolEvent, weightOfTransfers } from '../pool/index.js';
import { sizeOf, type Tx } from '../tx/index.js';
import type { Mark } from './cursor.js';

export interface LoggedEvent {
  readonly event: PoolEvent;
  /** Rises by one with each event, SIGHTED too, and goes on rising across the runs that one history holds. */
  readonly seq: number;
  /** With `seq`, its cursor. */
  readonly mark: Mark;
  /** The event's `weightOf`. */
  readonly bytes: number;
}

export interface RingBounds {
  readonly events: number;
  readonly bytes: number;
}

// Heap sizes on 64-bit V8, rounded up: an entry with its event, state and inclusion; a sighting; a Tx without its body.
const ENTRY_BYTES = 640;
const SIGHTING_BYTES = 96;
const TX_BYTES = 480;

/** All that an event keeps alive, as if it shared nothing with the pool or with other events. */
export function weightOf({ state }: PoolEvent): number {
  const bodies = weightOfTx(state.tx) + weightOfTx(state.replaces) + weightOfTx(state.replacedBy);
  const transfers = weightOfTransfers(state.inclusion?.transfers) + weightOfTransfers(state.lostTransfers);
  return ENTRY_BYTES + SIGHTING_BYTES * state.sightings.length + bodies + transfers;
}

function weightOfTx(tx: Tx | null): number {
  return tx === null ? 0 : TX_BYTES + sizeOf(tx);
}

/** The latest events, in order. At either bound the oldest goes. */
export class Ring {
  /** The newest event that has gone. It marks how far back the ring reaches. */
  lastLost: LoggedEvent | null = null;
  private readonly slots: (LoggedEvent | undefined)[] = [];
  private first = 0;
  private count = 0;
  private bytes = 0;

  constructor(private readonly bounds: RingBounds) {}

  push(entry: LoggedEvent): void {
    this.bytes += entry.bytes;
    while (this.count === this.bounds.events || (this.count > 0 && this.bytes > this.bounds.bytes)) this.shift();
    this.slots[this.slotOf(this.count++)] = entry;
  }

  /** Up to `max` events that follow `seq`. */
  after(seq: number, max: number): LoggedEvent[] {
    const entries: LoggedEvent[] = [];
    for (let index = this.indexAfter(seq); entries.length < max; index++) {
      const entry = this.at(index);
      if (entry === undefined) break;
      entries.push(entry);
    }
    return entries;
  }

  before(seq: number): LoggedEvent | undefined {
    const index = this.indexAfter(seq - 1) - 1;
    return index < 0 ? undefined : this.at(index);
  }

  find(test: (entry: LoggedEvent) => boolean): LoggedEvent | undefined {
    for (let index = 0; ; index++) {
      const entry = this.at(index);
      if (entry === undefined || test(entry)) return entry;
    }
  }

  private indexAfter(seq: number): number {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.at(middle)?.seq ?? Infinity) <= seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private at(index: number): LoggedEvent | undefined {
    return index < this.count ? this.slots[this.slotOf(index)] : undefined;
  }

  private slotOf(index: number): number {
    return (this.first + index) % this.bounds.events;
  }

  private shift(): void {
    this.lastLost = this.at(0) ?? null;
    if (this.lastLost !== null) this.bytes -= this.lastLost.bytes;
    this.slots[this.first] = undefined;
    this.first = this.slotOf(1);
    this.count--;
  }
}
