import { randomBytes } from 'node:crypto';
import type { Changes } from '../pool/index.js';
import { type Cursor, CursorError } from './cursor.js';
import { type LoggedEvent, Ring, type RingBounds, weightOf } from './ring.js';

/** Nearly 11 minutes at 200 events a second. The bytes allow that many events with mainnet's mean calldata. */
export const LOG_BOUNDS: RingBounds = { events: 131_072, bytes: 320 * 2 ** 20 };

/** How long before its time another node's cursor resumes. It covers gossip delay and a modest error between clocks. */
export const OVERLAP = 30_000;

/**
 * Numbers events and keeps the latest. Sightings share the numbering but have a ring of their own, because a large mesh
 * makes many for each transaction and they must not shorten the reach of the public events.
 */
export class EventLog {
  readonly boot = randomBytes(6).toString('hex');
  private readonly publicEvents: Ring;
  private readonly sightings: Ring;
  private seq = 0;
  private time = 0;
  private head = -1;
  /** When this node began to follow the chain. It can vouch for nothing earlier. */
  private beginning: { readonly time: number; readonly head: number } | null = null;

  constructor(bounds: RingBounds) {
    this.publicEvents = new Ring(bounds);
    this.sightings = new Ring(bounds);
  }

  append({ events, block }: Changes, now: number): LoggedEvent[] {
    this.time = Math.max(this.time, now);
    const { time, head } = this;
    const rest = { blockHash: '', phase: 'after', finalized: -1, boot: 0, batch: 0, unheldSince: 0 } as const;
    const mark = { run: this.boot, time, block: head, ...rest };
    const entries = events.map((event) => ({ event, seq: ++this.seq, mark, bytes: weightOf(event) }));
    for (const entry of entries) (entry.event.kind === 'SIGHTED' ? this.sightings : this.publicEvents).push(entry);
    this.head = (block ?? events.at(-1)?.head)?.number ?? this.head;
    if (block !== null) this.beginning ??= { time: this.time, head: block.number };
    return entries;
  }

  /** The place after everything so far. */
  end(now: number): Cursor {
    return { boot: this.boot, seq: this.seq, time: Math.max(this.time, now), head: this.head };
  }

  /** Up to `max` events that follow `seq`. Throws if any that follow it are gone. */
  read(seq: number, max: number, withSightings: boolean): LoggedEvent[] {
    const rings = this.ringsFor(withSightings);
    if (rings.some(({ lastLost }) => lastLost !== null && lastLost.seq > seq)) throw expired();
    const entries = rings.flatMap((ring) => ring.after(seq, max));
    return withSightings ? entries.sort((a, b) => a.seq - b.seq).slice(0, max) : entries;
  }

  /** The number after which a reader with this cursor goes on. Throws unless it is sure to miss nothing. */
  locate(cursor: Cursor, withSightings: boolean): number {
    const rings = this.ringsFor(withSightings);
    if (cursor.boot === this.boot) {
      if (cursor.seq > this.seq) throw new CursorError('malformed', 'invalid cursor: it is ahead of the log');
      if (rings.some(({ lastLost }) => lastLost !== null && lastLost.seq > cursor.seq)) throw expired();
      return cursor.seq;
    }

    // The other node may have lagged behind the chain while its clock went on, so its head counts as well as its time.
    const head = cursor.head < 0 ? Infinity : cursor.head;
    if (this.beginning === null || this.beginning.time > cursor.time || this.beginning.head > head) {
      throw new CursorError('expired', 'cursor expired: it is from before this node began to follow the chain');
    }
    const mayBeUnseen = ({ mark: { time }, event }: LoggedEvent) =>
      time >= cursor.time - OVERLAP || (event.head !== null && event.head.number > head);
    if (rings.some(({ lastLost }) => lastLost !== null && mayBeUnseen(lastLost))) throw expired();
    return Math.min(this.seq, ...rings.map((ring) => (ring.find(mayBeUnseen)?.seq ?? Infinity) - 1));
  }

  /** The public events in memory that are numbered below `seq`. The log may change between two of them. */
  *newestFirst(seq: number): Generator<LoggedEvent, void> {
    for (let entry = this.publicEvents.before(seq); entry !== undefined; entry = this.publicEvents.before(entry.seq)) {
      yield entry;
    }
  }

  /** The time from which memory has every public event. */
  keptSince(now: number): number {
    const { lastLost } = this.publicEvents;
    return lastLost === null ? (this.beginning?.time ?? now) : lastLost.mark.time + 1;
  }

  private ringsFor(withSightings: boolean): Ring[] {
    return withSightings ? [this.publicEvents, this.sightings] : [this.publicEvents];
  }
}

function expired(): CursorError {
  return new CursorError('expired', 'cursor expired: the event log no longer reaches back to it');
}
