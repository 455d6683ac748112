import { type Cursor, CursorError, expired } from './cursor.js';
import { storedFilterOf, type TxFilter } from './filter.js';
import type { KeptFrom } from './kept-from.js';
import { type LoggedEvent, Ring, type RingBounds } from './ring.js';
import type { EventStore, StoredEvents, Threshold } from './store.js';

/** Nearly 11 minutes at 200 events a second. The bytes allow that many events with mainnet's mean calldata. */
export const LOG_BOUNDS: RingBounds = { events: 131_072, bytes: 320 * 2 ** 20 };

/** Events in memory that one step looks at. It keeps a step short even if the filter passes none. */
const STEP = 1024;

/** Where the log's unbroken run begins: at the first start, or after the last gap. It can vouch for nothing earlier. */
export interface Reach {
  readonly seq: number;
  readonly time: number;
  /** Every block above this has been told. Infinity until the node follows the chain. */
  readonly block: number;
  /** Every FINALIZED above this has been told, or will be. */
  readonly finalized: number;
}

/**
 * The events that have been told: the latest in memory, and the rest in the store. Sightings share the numbering but
 * have a ring of their own, because a large mesh makes many and they must not shorten the reach of the public events.
 */
export class EventLog {
  reach: Reach = { seq: 0, time: 0, block: Infinity, finalized: Infinity };
  /** The number of the last event told. */
  end = 0;
  private readonly publicEvents: Ring;
  private readonly sightings: Ring;
  private store: EventStore | null = null;
  /** The number of the last event of earlier runs. */
  private base = 0;
  private stored = 0;

  constructor(bounds: RingBounds) {
    this.publicEvents = new Ring(bounds);
    this.sightings = new Ring(bounds);
  }

  /** Comes before the first event. */
  continueFrom(store: EventStore | null, seq: number): void {
    this.store = store;
    this.base = seq;
    this.stored = seq;
    this.end = seq;
  }

  append(entry: LoggedEvent): void {
    (entry.event.kind === 'SIGHTED' ? this.sightings : this.publicEvents).push(entry);
    this.end = entry.seq;
  }

  /** The store has been given every event up to this number, and has said how that went. */
  markStored(seq: number): void {
    this.stored = seq;
  }

  /** Throws unless every event after one of this log's own cursors can still be told. */
  check({ seq, time }: Cursor, withSightings: boolean): void {
    if (seq < this.reach.seq || (seq === this.reach.seq && time <= this.reach.time)) throw brokenRun();
    if (!this.has(seq, withSightings)) throw lostReach();
  }

  /**
   * One short step of the events in `(after, upTo]`. It is at hand if they are in memory, and may then have some that
   * `filter` does not pass. Throws, or rejects, if they are gone.
   */
  read(after: number, upTo: number, filter: TxFilter, withSightings: boolean): StoredEvents | Promise<StoredEvents> {
    if (!this.has(after, withSightings)) throw fellBehind();
    const inMemoryAfter = this.inMemoryAfter(withSightings);
    if (this.store !== null && after < inMemoryAfter) {
      const lasting = storedFilterOf({ ...filter, minTip: undefined, minSources: undefined });
      return this.store.read(after, Math.min(upTo, inMemoryAfter), lasting, withSightings).catch(() => {
        throw expired('the history on disk cannot give the events after it');
      });
    }
    const found = this.ringsFor(withSightings).flatMap((ring) => ring.after(after, STEP));
    const entries = (withSightings ? found.sort((a, b) => a.seq - b.seq) : found).slice(0, STEP);
    const through = Math.min(upTo, entries[STEP - 1]?.seq ?? this.end);
    return { entries: entries.filter(({ seq }) => seq <= through), through };
  }

  /** The number after which the events past this point begin. Throws unless it is sure to miss none. */
  async locate(threshold: Threshold, withSightings: boolean): Promise<number> {
    const isPast = ({ mark }: LoggedEvent): boolean =>
      mark.time >= threshold.time || mark.block > threshold.block || mark.finalized > threshold.finalized;
    const rings = this.ringsFor(withSightings);
    const inMemory = Math.min(this.end, ...rings.map((ring) => (ring.find(isPast)?.seq ?? Infinity) - 1));
    const { base, reach, store } = this;
    const hasEarlier = base > reach.seq && !rings.some((ring) => ring.find((entry) => !isPast(entry)));
    if (
      !hasEarlier &&
      !rings.some(({ lastLost }) => lastLost !== null && lastLost.seq > reach.seq && isPast(lastLost))
    ) {
      return Math.max(inMemory, reach.seq, this.inMemoryAfter(withSightings));
    }
    const first = await store?.firstPast(threshold).catch(() => undefined);
    if (store === null || first === undefined) throw lostReach();
    const after = Math.max(reach.seq, Math.min(inMemory, (first ?? Infinity) - 1));
    // If the oldest event kept is past the point, so may be those that were pruned.
    if (after <= store.keptAfter && store.keptAfter > reach.seq) throw lostReach();
    return after;
  }

  /** The number of the first public event in memory from this time on, or that of the next to come. */
  firstInMemory(time: number): number {
    return this.publicEvents.find(({ mark }) => mark.time >= time)?.seq ?? this.end + 1;
  }

  /** Where the stored events from this time on begin. Null if the store does not lead up to those in memory. */
  async firstStored(time: number): Promise<KeptFrom | null> {
    const { store } = this;
    const first = await store?.firstPast({ time, block: Infinity, finalized: Infinity });
    if (store === null || !this.has(store.keptAfter, false) || store.keptAfter === Infinity) return null;
    const { keptAfter } = store;
    const seq = (first ?? Infinity) - 1;
    if (seq >= keptAfter) return { seq, wholeSince: 0 };
    const { entries } = await store.read(keptAfter, keptAfter + STEP, {}, true);
    return entries[0] === undefined ? null : { seq: keptAfter, wholeSince: Math.max(entries[0].mark.time, time + 1) };
  }

  /** When the runs before this one told their last event, if that is kept. */
  async endOfEarlierRuns(): Promise<number | null> {
    const last = await this.store?.read(this.base - 1, this.base, {}, true).catch(() => undefined);
    return last?.entries[0]?.mark.time ?? null;
  }

  /** The public events in memory that are numbered below `seq`. The log may change between two of them. */
  *newestFirst(seq: number): Generator<LoggedEvent, void> {
    for (let entry = this.publicEvents.before(seq); entry !== undefined; entry = this.publicEvents.before(entry.seq)) {
      yield entry;
    }
  }

  /** The time from which memory has every public event, as far as its bounds go. */
  get lostUntil(): number {
    return (this.publicEvents.lastLost?.mark.time ?? -1) + 1;
  }

  private has(after: number, withSightings: boolean): boolean {
    const inMemoryAfter = this.inMemoryAfter(withSightings);
    if (after >= inMemoryAfter) return true;
    return this.store !== null && after >= this.store.keptAfter && this.stored >= inMemoryAfter;
  }

  private inMemoryAfter(withSightings: boolean): number {
    const lost = this.publicEvents.lastLost?.seq ?? this.base;
    return withSightings ? Math.max(lost, this.sightings.lastLost?.seq ?? 0) : lost;
  }

  private ringsFor(withSightings: boolean): Ring[] {
    return withSightings ? [this.publicEvents, this.sightings] : [this.publicEvents];
  }
}

export const brokenRun = (): CursorError =>
  expired('it is from before this node began to follow the chain, or from before blocks that the node has missed');

const lostReach = (): CursorError => expired('the event log no longer reaches back to it');

const fellBehind = (): CursorError => new CursorError('behind', lostReach().message);
