import { type ListenerOptions, Listeners } from '../common/listeners.js';
import type { Changes, Pool, PoolEvent } from '../pool/index.js';
import { stopAt } from './block-stop.js';
import { Branches } from './branch.js';
import type { Checkpoint } from './checkpoint.js';
import { Checkpointer } from './checkpointer.js';
import { systemClock } from './clock.js';
import { type Cursor, expired, formatCursor, MAX_SOURCES, type Mark, originOf } from './cursor.js';
import type { Delivery, Follower } from './follower.js';
import type { Interest } from './interest.js';
import { type KeptFrom, keptFrom } from './kept-from.js';
import { EventLog, LOG_BOUNDS, type Reach } from './log.js';
import { Readers, type Start } from './readers.js';
import { isUrgent, newRun, type Recorded, Recorder } from './recorder.js';
import { type LoggedEvent, type RingBounds, weightOf } from './ring.js';
import type { EventStore, Resumption } from './store.js';
import type { Blocks, Clock, Peers } from './surroundings.js';
import { WriteQueue } from './write-queue.js';

/** Each subscriber that comes makes us write a checkpoint, at most this often. */
const ADMIT_PERIOD = 100;

export interface EventsOptions extends ListenerOptions {
  readonly pool: Pool;
  readonly bounds?: RingBounds;
  readonly now?: () => number;
  readonly clock?: Clock;
  readonly blocks?: Blocks;
  /** Readers wait, and nothing is logged, until `open`. */
  readonly isStarting?: boolean;
}

export interface Opening {
  readonly store: EventStore;
  readonly resumption: Resumption;
  /** Null unless the pool has been restored from that store. */
  readonly checkpoint: Checkpoint | null;
}

/** Logs what the pool tells, and passes it on to those who follow it. */
export class Events {
  private readonly pool: Pool;
  private readonly clock: Clock;
  private readonly log: EventLog;
  private readonly readers: Readers;
  private readonly queue: WriteQueue<Recorded>;
  private readonly listeners: Listeners<readonly PoolEvent[]>;
  private readonly unsubscribe: () => void;
  private isOpen = false;
  private recorder: Recorder;
  /** How the node stood after the last input that was told. */
  private told: Mark;
  private runs: ReadonlyMap<string, number> = new Map();
  private peers: Peers | null = null;
  private openedAt = 0;
  private admittedAt = -Infinity;
  private checkpointer: Checkpointer;

  constructor({ pool, bounds = LOG_BOUNDS, now, clock = systemClock(now), ...options }: EventsOptions) {
    this.pool = pool;
    this.clock = clock;
    this.log = new EventLog(bounds);
    this.listeners = new Listeners(options.onListenerError);
    this.recorder = new Recorder(newRun(), 0, this.log.reach, null, -1);
    this.told = this.recorder.mark;
    this.checkpointer = new Checkpointer(pool, null, null, { run: this.told.run, seq: 0 });
    this.queue = new WriteQueue({
      tell: (input) => this.tell(input),
      isUrgent,
      pause: (milliseconds) => clock.pause(milliseconds),
      mayTell: ({ after }) => this.peers?.hasSent(after.batch) ?? true,
      onWritten: (inputs) => this.log.markStored(inputs.at(-1)?.seq ?? 0),
      checkpoint: (isWhole) => this.checkpointer.next(this.recorder.reach, isWhole, clock.now()),
    });
    this.readers = new Readers({
      pool,
      clock,
      log: this.log,
      branches: new Branches(pool, options.blocks ?? null, clock),
      peers: () => this.peers,
      openedAt: () => this.openedAt,
      isOwn: (cursor) => this.isOwn(cursor),
      admit: (since) => this.admit(since),
      present: () => this.cursorAt(this.recorder.seq, { ...this.recorder.mark, time: clock.now() }),
      whenTold: () => this.whenTold(),
      arrivedAt: () => this.checkpointer.arrivedAt,
      isOfEarlierRun: (run) => this.runs.has(run),
    });
    this.unsubscribe = pool.subscribe((changes) => this.publish(changes));
    if (!options.isStarting) this.open(null);
  }

  get problems(): string[] {
    return this.queue.problem === null ? [] : [this.queue.problem];
  }

  /** Begins the log, or goes on with the store's. Peers come with it, since every cursor must name our boot. */
  open(opening: Opening | null, peers: Peers | null = null): void {
    const { store = null, resumption, checkpoint } = opening ?? {};
    const seq = resumption?.seq ?? 0;
    const { head, finalized } = this.pool.view;
    this.openedAt = this.clock.now();
    const reach = checkpoint?.reach ?? { seq, time: this.openedAt - 1, block: Infinity, finalized: Infinity };
    this.log.continueFrom(store, seq);
    this.log.reach = { ...reach, seq: Math.min(reach.seq, seq), time: Math.min(reach.time, this.openedAt - 1) };
    this.recorder = new Recorder(newRun(), seq, this.log.reach, head, finalized);
    const batch = peers === null ? 0 : this.pool.version;
    this.recorder.mark = { ...this.recorder.mark, boot: peers?.boot ?? 0, batch, unheldSince: this.unheldSince(peers) };
    this.told = this.recorder.mark;
    this.queue.store = store;
    this.runs = new Map([
      ...(checkpoint?.runs.map(({ run, seq }) => [run, seq] as const) ?? []),
      ...(resumption?.runs ?? []),
    ]);
    this.checkpointer = new Checkpointer(this.pool, peers, checkpoint ?? null, { run: this.told.run, seq });
    this.peers = peers;
    peers?.onSent(() => this.queue.release());
    this.isOpen = true;
    this.writeCheckpoint();
    this.readers.open();
  }

  /** The Ethereum node does not answer, so nobody can be promised what happens before it does. */
  markUnreachable(): void {
    this.readers.markUnreachable();
  }

  /** A reader that has no cursor has missed events. This outlasts a restart, so keep its name short. */
  noteLapsed(reader: string): void {
    this.checkpointer.noteLapsed(reader);
  }

  hasLapsed(reader: string): boolean {
    return this.checkpointer.lapsed.includes(reader);
  }

  /** Stops listening to the pool, and resolves once all that it has told is written. */
  async stop(): Promise<void> {
    this.unsubscribe();
    if (this.isOpen) this.writeCheckpoint();
    await this.queue.drain();
  }

  /** Hands the listener every event as it happens, SIGHTED too. Returns the way to stop. */
  subscribe(listener: (events: readonly PoolEvent[]) => void): () => void {
    return this.listeners.add(listener);
  }

  /**
   * Starts a reader at the present, or after a cursor, in which case it may have more to take at once.
   * `CursorError` is thrown here, or by its `take`, if it cannot be given every event.
   */
  follow(interest: Interest, after: Start, onReady: () => void): Follower {
    if (!interest.hasNoCursor) this.pool.cluster.noteReader();
    return this.readers.add(interest, after, onReady);
  }

  unfollow(follower: Follower): void {
    this.readers.delete(follower);
  }

  cursorOf(entry: Delivery): string {
    return entry.cursor ?? formatCursor({ ...markOf(entry), seq: entry.seq, stop: stopAt(entry.event, entry.mark) });
  }

  /** Whether this log made the cursor, so that it needs no handover. */
  hasMade(cursor: string): boolean {
    const origin = originOf(cursor);
    return origin !== null && this.isOwn(origin);
  }

  /** A start for `follow`, once the log is open. */
  keptFrom(time: number): Promise<KeptFrom> {
    return keptFrom(this.log, time, this.openedAt);
  }

  /** The number of the last event that has been told. */
  get lastTold(): number {
    return this.log.end;
  }

  /** The cursor after everything that has been told. */
  cursorNow(): string {
    this.pool.cluster.noteReader();
    const time = this.queue.firstUntold?.after.time ?? this.clock.now();
    return formatCursor(this.cursorAt(this.log.end, { ...this.told, time, unheldSince: this.unheldSince(this.peers) }));
  }

  /** The cursor after all that a reader has taken or had no interest in. Null while it is being caught up. */
  progressOf({ next, isLevel }: Follower): string | null {
    if (next === undefined) return isLevel ? this.cursorNow() : null;
    const isAcrossGap = next.seq <= this.log.reach.seq;
    if (next.cursor !== undefined || isAcrossGap) return null;
    return formatCursor({ ...this.cursorAt(next.seq - 1, markOf(next)), stop: stopAt(next.event, next.mark, false) });
  }

  /** The public events in memory that are numbered below `seq`. The log may change between two of them. */
  newestFirst(seq = Infinity): Iterable<LoggedEvent> {
    return this.log.newestFirst(seq);
  }

  /** The time from which memory has every public event. */
  get keptSince(): number {
    return Math.max(this.unbrokenSince, this.openedAt, this.log.lostUntil);
  }

  /** The time since which this node has missed no block. */
  get unbrokenSince(): number {
    return this.isOpen ? this.log.reach.time : this.clock.now();
  }

  /** Resolves once all that has happened so far has been told, and so can be read from history. */
  whenTold(): Promise<void> {
    return this.queue.whenTold();
  }

  /** A large input should wait for this, so that it does not leave the disk, and with it every event, far behind. */
  whenRoom(): Promise<void> {
    return this.queue.whenRoom();
  }

  private isOwn({ run, seq }: Cursor): boolean {
    return seq <= (run === this.told.run ? this.recorder.seq : (this.runs.get(run) ?? -1));
  }

  /** With no event since the last gap, only its time tells a cursor from one made before the gap. */
  private cursorAt(seq: number, mark: Mark): Cursor {
    const { reach } = this.log;
    return { ...mark, seq, time: seq === reach.seq ? Math.max(mark.time, reach.time + 1) : mark.time };
  }

  private admit(since: number): void {
    const now = this.clock.now();
    this.checkpointer.arrivedAt = Math.max(this.checkpointer.arrivedAt, now + ADMIT_PERIOD);
    this.pool.cluster.oweHidden(since, now);
    if (Math.abs(now - this.admittedAt) < ADMIT_PERIOD) return;
    this.admittedAt = now;
    this.writeCheckpoint();
  }

  private unheldSince(peers: Peers | null): number {
    return peers === null ? (this.pool.cluster.unheldSince ?? 0) : 0;
  }

  private publish(changes: Changes): void {
    const { events, relisted } = changes;
    if (this.isOpen && this.recorder.isNews(changes)) {
      const sources = this.peers?.sources().slice(0, MAX_SOURCES);
      const place = { boot: this.peers?.boot ?? 0, sources, unheldSince: this.unheldSince(this.peers) };
      const input = this.recorder.record(changes, this.clock.now(), place);
      this.checkpointer.isStale ||= input.reach !== null;
      this.queue.push(input);
    } else if (this.isOpen && this.queue.firstUntold === undefined) this.whileIdle();
    const all = relisted.length === 0 ? events : [...relisted, ...events];
    if (all.length > 0) this.listeners.tell(all);
  }

  private tell({ entries, relisted, after, reach }: Recorded): void {
    for (const event of relisted) {
      this.readers.dispatchToCursorless({
        event,
        seq: this.log.end + 1,
        mark: after,
        bytes: weightOf(event),
        cursor: '',
      });
    }
    if (reach !== null && reach.seq <= this.log.end) this.moveReach(reach);
    for (const entry of entries) {
      this.log.append(entry);
      this.readers.dispatch(entry);
    }
    if (reach !== null && reach !== this.log.reach) this.moveReach(reach);
    this.told = after;
  }

  private moveReach(reach: Reach): void {
    const before = this.log.reach;
    const isFurther = reach.seq === before.seq && reach.block === before.block && reach.finalized < before.finalized;
    const isGap = (before.block < Infinity && !isFurther) || reach.time !== before.time;
    this.log.reach = reach;
    if (isGap) this.readers.fail(expired(`this node has missed events of block ${reach.block} or before`));
  }

  /** The pool has an input at least once a second, even if nothing happens. */
  private whileIdle(): void {
    const now = this.clock.now();
    const { reach } = this.recorder;
    if (reach.time > now) {
      // The clock has been set back, and would otherwise expire every cursor until it had caught up.
      this.openedAt = Math.min(this.openedAt, now);
      this.recorder.reach = { ...reach, time: now };
      this.log.reach = this.recorder.reach;
      this.checkpointer.isStale = true;
    }
    if (this.queue.store !== null && reach.block < Infinity && this.checkpointer.isDue(now)) this.writeCheckpoint();
  }

  private writeCheckpoint(): void {
    this.checkpointer.isStale = true;
    this.queue.push(this.recorder.nothing());
  }
}

/** A FINALIZED may be one of many, so its cursor vouches only for the blocks before its own. */
function markOf({ event: { kind, state }, mark }: LoggedEvent): Omit<Cursor, 'seq'> {
  if (kind !== 'FINALIZED' || state.inclusion === null) return mark;
  return { ...mark, finalized: Math.min(mark.finalized, state.inclusion.blockNumber - 1), isFinalizing: true };
}
