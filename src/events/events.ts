import { type ListenerOptions, Listeners } from '../common/listeners.js';
import type { Changes, Pool, PoolEvent } from '../pool/index.js';
import { formatCursor, parseCursor } from './cursor.js';
import { Follower, type Interest, needsSightings } from './follower.js';
import { FollowerIndex } from './follower-index.js';
import { EventLog, LOG_BOUNDS } from './log.js';
import type { LoggedEvent, RingBounds } from './ring.js';

export interface EventsOptions extends ListenerOptions {
  readonly pool: Pick<Pool, 'subscribe'>;
  readonly bounds?: RingBounds;
  readonly now?: () => number;
}

type Listener = (events: readonly PoolEvent[]) => void;

/** Logs what the pool tells, and passes it on to those who follow it. */
export class Events {
  /** Stops listening to the pool. */
  readonly stop: () => void;
  private readonly log: EventLog;
  private readonly now: () => number;
  private readonly followers = new FollowerIndex();
  private readonly listeners: Listeners<readonly PoolEvent[]>;

  constructor({ pool, bounds = LOG_BOUNDS, now = Date.now, onListenerError }: EventsOptions) {
    this.log = new EventLog(bounds);
    this.now = now;
    this.listeners = new Listeners(onListenerError);
    this.stop = pool.subscribe((changes) => this.publish(changes));
  }

  /** Hands the listener every event as it happens, SIGHTED too. Returns the way to stop. */
  subscribe(listener: Listener): () => void {
    return this.listeners.add(listener);
  }

  /**
   * Starts a reader at the present, or after a cursor, in which case it has more to take at once.
   * Throws `CursorError` for a cursor that it cannot honour.
   */
  follow(interest: Interest, after: string | null, onReady: () => void): Follower {
    const behindAt = after === null ? null : this.log.locate(parseCursor(after), needsSightings(interest));
    const follower = new Follower(interest, this.log, behindAt, onReady);
    this.followers.add(follower);
    return follower;
  }

  unfollow(follower: Follower): void {
    this.followers.delete(follower);
  }

  cursorOf({ seq, mark }: LoggedEvent): string {
    return formatCursor({ boot: mark.run, seq, time: mark.time, head: mark.block });
  }

  /** The public events in memory that are numbered below `seq`. The log may change between two of them. */
  newestFirst(seq = Infinity): Iterable<LoggedEvent> {
    return this.log.newestFirst(seq);
  }

  /** The time from which memory has every public event. */
  get keptSince(): number {
    return this.log.keptSince(this.now());
  }

  /** Resolves once all that has happened so far has been told, and so can be read from history. */
  async whenTold(): Promise<void> {}

  /** The cursor after everything that has happened. */
  cursorNow(): string {
    return formatCursor(this.log.end(this.now()));
  }

  /** The cursor after all that a reader has taken or had no interest in. Null between two steps of a replay. */
  progressOf({ next, hasMore }: Follower): string | null {
    if (next !== undefined) return this.cursorOf({ ...next, seq: next.seq - 1 });
    return hasMore ? null : this.cursorNow();
  }

  private publish(changes: Changes): void {
    if (changes.events.length === 0 && changes.block === null) return;
    for (const entry of this.log.append(changes, this.now())) this.followers.dispatch(entry);
    if (changes.events.length > 0) this.listeners.tell(changes.events);
  }
}
