import type { PoolEvent } from '../pool/index.js';
import { passes, type TxFilter } from './filter.js';
import type { EventLog } from './log.js';
import type { LoggedEvent } from './ring.js';

/** Events that wait for one reader, and so can outlive the log's hold on them. Past this it reads from the log instead. */
const MAX_WAITING_BYTES = 2 * 2 ** 20;

/** Logged events that one step of a replay looks at. It keeps a step short even if the filter passes none. */
const REPLAY_STEP = 1024;

export interface Interest {
  readonly filter: TxFilter;
  /** Which events it wants, of the transactions that pass the filter. */
  wants(event: PoolEvent): boolean;
}

/** One reader's way through the events: in order, each once, at its own pace. */
export class Follower {
  private waiting: LoggedEvent[] = [];
  private waitingBytes = 0;
  private taken = 0;

  constructor(
    readonly interest: Interest,
    private readonly log: EventLog,
    /** The last number dealt with, while the reader is behind the live events. Null once it has caught up. */
    private behindAt: number | null,
    /** Called when the reader had nothing to take and now has. It must not take anything there and then. */
    private readonly onReady: () => void,
  ) {}

  get hasMore(): boolean {
    return this.taken < this.waiting.length || this.behindAt !== null;
  }

  /** The event that `take` would give, if it is already at hand. */
  get next(): LoggedEvent | undefined {
    return this.waiting[this.taken];
  }

  /** Takes in a live event. */
  offer(entry: LoggedEvent): void {
    if (this.behindAt !== null || !this.matches(entry.event)) return;
    if (!this.hasMore) this.onReady();
    this.keep(entry);
  }

  /**
   * The next event, if there is one at hand: a replay can find none in one step and still have more.
   * Throws `CursorError` if the reader is so far behind that the log has lost its place.
   */
  take(): LoggedEvent | undefined {
    if (this.waiting.length === 0 && this.behindAt !== null) this.replay(this.behindAt);
    const entry = this.next;
    if (++this.taken >= this.waiting.length) {
      this.waiting = [];
      this.waitingBytes = 0;
      this.taken = 0;
    }
    return entry;
  }

  private replay(seq: number): void {
    const entries = this.log.read(seq, REPLAY_STEP, needsSightings(this.interest));
    this.behindAt = entries[REPLAY_STEP - 1]?.seq ?? null;
    for (const entry of entries) if (this.matches(entry.event) && !this.keep(entry)) return;
  }

  /** False if there is no room, in which case the reader will come to this event in the log. */
  private keep(entry: LoggedEvent): boolean {
    if (this.waitingBytes >= MAX_WAITING_BYTES) {
      this.behindAt = entry.seq - 1;
      return false;
    }
    this.waiting.push(entry);
    this.waitingBytes += entry.bytes;
    return true;
  }

  private matches(event: PoolEvent): boolean {
    const { filter, wants } = this.interest;
    if (event.kind === 'SIGHTED' && !releasesEntry(event, filter)) return false;
    return wants(event) && passes(filter, event.state, event.head?.nextBaseFee ?? 0n);
  }
}

/** A sighting that also moves the transaction comes with an entry event of its own, which must not be doubled. */
function releasesEntry({ state, previous }: PoolEvent, { minSources }: TxFilter): boolean {
  return state.sightings.length === minSources && previous === state.status;
}

export function needsSightings({ filter }: Interest): boolean {
  return (filter.minSources ?? 0) > 1;
}
