import type { PoolEvent } from '../pool/index.js';
import { expired } from './cursor.js';
import { type Matcher, needsSightings } from './interest.js';
import type { EventLog } from './log.js';
import type { LoggedEvent } from './ring.js';
import type { StoredEvents } from './store.js';

/** Events that wait for one reader, and so can outlive the log's hold on them. Past this it reads from the log instead. */
const MAX_WAITING_BYTES = 2 * 2 ** 20;

/** An event on its way to one reader. One that has a cursor of its own was made for that reader alone. */
export interface Delivery extends LoggedEvent {
  readonly cursor?: string;
  readonly id?: string;
}

/** What comes before the log's own events. It ends with the number after which those go on. */
export type Prelude = AsyncGenerator<Delivery[], number>;

const receiptsLost = ({ state }: PoolEvent) =>
  expired(`the Ethereum node never gave all the receipts of block ${state.inclusion?.blockNumber}`);

/** One reader's way through the events: in order, each once, at its own pace. */
export class Follower {
  private waiting: Delivery[] = [];
  private waitingBytes = 0;
  private taken = 0;
  private prelude: Prelude | null = null;
  /** The last number dealt with, while the reader is behind the live events. Null once it has caught up. */
  private behindAt: number | null = null;
  /** Live events up to this number are not for it. Infinity until it has a place. */
  private startsAfter = Infinity;
  /** Later events wait in the log, unjudged. */
  private limit = Infinity;
  private isFetching = false;
  private failure: { readonly error: unknown } | null = null;

  constructor(
    readonly matcher: Matcher,
    private readonly log: EventLog,
    /** Called when the reader had nothing to take and now has. It must not take anything there and then. */
    private readonly onReady: () => void,
  ) {}

  get hasMore(): boolean {
    if (this.taken < this.waiting.length || this.failure !== null) return true;
    return !this.isFetching && (this.prelude !== null || (this.behindAt ?? Infinity) < this.limit);
  }

  /** Events past its limit are waiting. */
  get isHeld(): boolean {
    return this.behindAt !== null && this.behindAt >= this.limit;
  }

  /** It has had every event that it wants, up to its limit. */
  get isDrained(): boolean {
    return !this.hasMore && !this.isFetching && this.startsAfter < Infinity;
  }

  /** It has had every event that it wants, of those told so far. */
  get isLevel(): boolean {
    return this.isDrained && !this.isHeld;
  }

  /** The event that `take` would give, if it is already at hand. */
  get next(): Delivery | undefined {
    return this.waiting[this.taken];
  }

  /** Gives it its place in the log, which may be ahead of what has been told. */
  startAfter(seq: number): void {
    this.startsAfter = seq;
    if (seq < this.log.end) this.behindAt = seq;
  }

  /** For a reader whose filter may be out of date for the events after this one. */
  judgeUpTo(seq: number): void {
    this.limit = seq;
  }

  startWith(prelude: Prelude): void {
    this.prelude = prelude;
  }

  /** `take` throws this once the events at hand are taken. */
  fail(error: unknown, mayWake = true): void {
    const wasIdle = mayWake && !this.hasMore;
    this.failure ??= { error };
    if (wasIdle) this.onReady();
  }

  /** Tells it that it has more, if it has, after a start that came later than its making. */
  wake(): void {
    if (this.hasMore || this.isHeld) this.onReady();
  }

  /** Takes in a live event. */
  offer(entry: Delivery): void {
    if (this.behindAt !== null || entry.seq <= this.startsAfter || this.failure !== null) return;
    if (entry.seq > this.limit) {
      this.behindAt = entry.seq - 1;
      this.onReady();
      return;
    }
    if (!this.matches(entry.event)) return;
    if (!this.hasMore) this.onReady();
    this.keep(entry);
  }

  /**
   * The next event, if there is one at hand: a replay can find none in one step and still have more.
   * Throws `CursorError` if the reader cannot be given what comes next.
   */
  take(): Delivery | undefined {
    if (this.waiting.length === 0) this.refill();
    const entry = this.next;
    if (entry?.event.kind === 'RECEIPT_LOST' && !this.matcher.interest.reportsGaps) throw receiptsLost(entry.event);
    if (++this.taken >= this.waiting.length) {
      this.waiting = [];
      this.waitingBytes = 0;
      this.taken = 0;
    }
    return entry;
  }

  private refill(): void {
    if (this.failure !== null) throw this.failure.error;
    if (this.isFetching) return;
    if (this.prelude !== null) {
      this.fetch(this.prelude.next(), (step) => {
        if (step.done) {
          this.prelude = null;
          this.startAfter(step.value);
        } else this.waiting = step.value;
      });
    } else if (this.behindAt !== null && this.behindAt < this.limit) {
      const { interest, outerFilter } = this.matcher;
      const step = this.log.read(this.behindAt, this.limit, outerFilter, needsSightings(interest));
      if (step instanceof Promise) this.fetch(step, (read) => this.replay(read));
      else this.replay(step);
    }
  }

  private fetch<T>(step: Promise<T>, use: (result: T) => void): void {
    this.isFetching = true;
    step.then(
      (result) => {
        this.isFetching = false;
        if (this.failure === null) use(result);
        this.wake();
      },
      (error: unknown) => this.fail(error),
    );
  }

  private replay({ entries, through }: StoredEvents): void {
    this.behindAt = through < this.log.end ? through : null;
    for (const entry of entries) if (this.matches(entry.event) && !this.keep(entry)) return;
  }

  /** False if there is no room, in which case the reader will come to this event in the log. */
  private keep(entry: Delivery): boolean {
    if (this.waitingBytes >= MAX_WAITING_BYTES) {
      this.behindAt = entry.seq - 1;
      return false;
    }
    this.waiting.push(entry);
    this.waitingBytes += entry.bytes;
    return true;
  }

  private matches(event: PoolEvent): boolean {
    return this.matcher.matches(event);
  }
}
