import { createHash } from 'node:crypto';
import { type BlockRef, isJudgement, isPublic, type PoolEvent } from '../pool/index.js';
import { type Arrival, arrive, type Host, slotOf } from './arrival.js';
import { stopAt } from './block-stop.js';
import { type Cursor, type Cursors, expired, formatCursor, formatCursors, MAX_CURSORS } from './cursor.js';
import type { Delivery, Prelude } from './follower.js';
import { idOf, isToldUnread, publicKindOf } from './identity.js';
import { type Matcher, needsSightings } from './interest.js';
import { type LoggedEvent, weightOf } from './ring.js';

/** Transactions whose place in the replay is remembered. It takes a node that was hours behind the cursor's to pass it. */
const MAX_OVERTAKEN = 500_000;
/** How far past a cursor's time its node may have been, since its clock may be slow. */
const LOOK_AHEAD = 10 * 60_000;
/** Events made up for one step. */
const STEP = 256;

/**
 * Takes over a subscriber whose cursor is another node's, so that discarding repeats by id leaves it with our truth:
 *
 *   1. It is told that the blocks of its branch that are not on our chain were lost.
 *   2. It is given our log from a little before the cursor, less the events that it is known to be past.
 *   3. It is told our present verdict on each transaction that another node may have told it differently.
 */
export async function* handOver(host: Host, cursors: Cursors, matcher: Matcher): Prelude {
  const arrival = await arrive(host, cursors, matcher);
  await host.whenTold();
  const handover = new Handover(host, cursors, matcher, arrival);
  // One is held back, so that the last can have a cursor that says that the handover is over.
  let last: Delivery | undefined;
  for await (const step of handover.steps()) {
    const deliveries = last === undefined ? step : [last, ...step];
    last = deliveries.pop();
    yield deliveries;
    await host.clock.pause();
  }
  if (last !== undefined) yield [{ ...last, cursor: formatCursor(arrival.end) }];
  return arrival.end.seq;
}

class Handover {
  private readonly origin: Cursor;
  private readonly earlier: readonly Cursor[];
  /** Makes ids that are new to this subscriber, and the same if it must start this handover again. */
  private readonly salt: string;
  private progress: Cursor;
  /** By hash, the number of the latest event that the subscriber may have had. Earlier ones would take it back in time. */
  private readonly overtaken = new Map<string, number>();
  private readonly firstLaps = new Map<string, number>();
  /** For each transaction in doubt that has had events replayed, whether all were of its present verdict. */
  private readonly replayed = new Map<string, boolean>();

  constructor(
    private readonly host: Host,
    private readonly cursors: Cursors,
    private readonly matcher: Matcher,
    private readonly arrival: Arrival,
  ) {
    const [origin, ...later] = cursors;
    const { run, boot, batch, sources, unheldSince } = arrival.end;
    this.origin = origin;
    const others = later.at(-1)?.run === run ? later.slice(0, -1) : later;
    this.earlier = [origin, ...others.slice(2 - MAX_CURSORS)];
    this.salt = createHash('sha256').update(formatCursors(this.earlier)).update(run).digest('hex').slice(0, 12);
    this.progress = {
      ...(later.at(-1) ?? origin),
      run,
      boot,
      batch,
      sources,
      unheldSince,
      seq: 0,
      isFinalizing: false,
    };
  }

  async *steps(): AsyncGenerator<Delivery[], void> {
    const { host, arrival, origin, matcher } = this;
    const isFirstVersion = origin.blockHash === '';
    const threshold = {
      time: arrival.since,
      block: Math.min(origin.block < 0 ? Infinity : arrival.shared, arrival.unread - 1),
      finalized: isFirstVersion ? Infinity : origin.finalized,
    };
    const start = await host.log.locate(threshold, needsSightings(matcher.interest));
    await this.findOvertaken(start);

    yield* this.madeUp(arrival.reorged.flatMap((event) => this.reorgOf(event)));
    const own = this.cursors.findLast((cursor, index) => index > 0 && cursor.run === arrival.end.run);
    for await (const entries of this.read(own === this.cursors.at(-1) ? Math.max(start, own?.seq ?? 0) : start)) {
      yield entries.flatMap((entry) => this.replay(entry));
    }
    this.progress = arrival.end;
    yield* this.madeUp([...arrival.doubts.keys()].flatMap((hash) => this.restatementOf(hash)));
  }

  private async *read(start: number): AsyncGenerator<readonly LoggedEvent[], void> {
    const { log } = this.host;
    const { interest, outerFilter } = this.matcher;
    const end = this.arrival.end.seq;
    for (let after = start; after < end; ) {
      const { entries, through } = await log.read(after, end, outerFilter, needsSightings(interest));
      after = through;
      // The arrival has dealt with the lost blocks that it was told of.
      yield entries.filter(({ event: { kind, state } }) =>
        kind === 'RECEIPT_LOST' ? state.final : this.matcher.concerns(state),
      );
    }
  }

  private async findOvertaken(start: number): Promise<void> {
    const { arrival, overtaken } = this;
    const lastTime = Math.max(...this.cursors.map(({ time }) => time)) + LOOK_AHEAD;
    let first: LoggedEvent | undefined;
    for await (const entries of this.read(start)) {
      for (const entry of entries) {
        const { event, mark } = entry;
        if (mark.time > lastTime && mark.block > arrival.reached) return;
        // The events that one input made of one transaction go together.
        if (first?.event.state.tx.hash !== event.state.tx.hash || !isSameInput(first, entry)) first = entry;
        if (!this.mayHaveHad(entry)) continue;
        overtaken.set(event.state.tx.hash, isJudgement(event.kind, event.state) ? first.seq : entry.seq);
      }
      if (overtaken.size > MAX_OVERTAKEN) throw expired('this node was too far behind the one that made it');
      await this.host.clock.pause();
    }
  }

  private mayHaveHad({ event, mark }: LoggedEvent): boolean {
    const { kind } = event;
    if (!isPublic(kind) || kind === 'REORGED' || kind === 'FINALIZED') return false;
    const block = blockOf(event);
    if (block !== null)
      return block.blockNumber <= this.arrival.reached && !this.arrival.lostBlocks.has(block.blockHash);
    return mark.time <= this.arrival.time || this.wasNoted(event) === true;
  }

  /** Whether the subscriber's node had reached this verdict. Null if we cannot tell. */
  private wasNoted({ state: { tx, revision } }: PoolEvent): boolean | null {
    const peers = this.host.peers();
    const answers = this.cursors
      .filter(({ run }) => run !== this.arrival.end.run)
      .map(({ boot, batch }) => peers?.hasNoted(boot, batch, tx.hash, revision?.lap ?? 0) ?? null);
    return answers.includes(true) || (answers.includes(null) ? null : false);
  }

  private replay(entry: LoggedEvent): Delivery[] {
    const { seq, mark } = entry;
    const { shared, lostBlocks } = this.arrival;
    const isAhead = mark.block > shared && !lostBlocks.has(mark.blockHash);
    const { block, blockHash, phase } = isAhead ? mark : this.progress;
    const stop = isAhead ? stopAt(entry.event, mark) : this.progress.stop;
    const time = Math.max(mark.time, this.origin.time);
    const final = entry.event.kind === 'FINALIZED' ? (entry.event.state.inclusion?.blockNumber ?? -1) : -1;
    const finalized = Math.max(this.progress.finalized, final);
    const unread = (mark.unread ?? Infinity) < (this.progress.unread ?? Infinity) ? mark.unread : this.progress.unread;
    this.progress = { ...this.progress, seq, block, blockHash, phase, stop, time, finalized, unread };
    const event = seq < (this.overtaken.get(entry.event.state.tx.hash) ?? 0) ? null : this.retold(entry);
    return event !== null && this.matcher.matches(event) ? [this.deliver(event, this.mayBeHidden(event))] : [];
  }

  /** A verdict that follows another in the replay must get through, though the subscriber may have had it already. */
  private mayBeHidden(event: PoolEvent): boolean {
    if (blockOf(event) !== null) return false;
    const { tx, revision } = event.state;
    const lap = revision?.lap ?? 0;
    // The replay that it was cut off from may have had the earlier one.
    if (this.cursors.length > 1) return lap > 0;
    const first = this.firstLaps.get(tx.hash) ?? lap;
    if (this.firstLaps.size < MAX_OVERTAKEN) this.firstLaps.set(tx.hash, first);
    return lap !== first && this.wasNoted(event) !== false;
  }

  /** Null if the subscriber is better without it. */
  private retold({ event, mark }: LoggedEvent): PoolEvent | null {
    const { shared, lostBlocks, laps, doubts, reopened, time } = this.arrival;
    const { kind, state } = event;
    const block = blockOf(event);
    if (block !== null) {
      if (lostBlocks.has(block.blockHash)) return null;
      if (block.blockNumber > shared) {
        const lap = laps.get(block.blockHash);
        if (lap === undefined || publicKindOf(event) === 'FINALIZED') return event;
        if (lap.told === event.lap) return { ...event, lap: lap.highest };
        // Our own earlier comings and goings of a block that it is not on.
        return event.lap < lap.told && block.blockNumber > this.arrival.reached ? null : event;
      }
      // Its node had not read all of this block's logs, so what we found in them may be news.
      if (block.blockNumber >= this.arrival.unread && !isToldUnread(event)) return event;
      if (kind === 'RECEIPT' && !state.final) return null;
      if (kind !== 'DROPPED' && kind !== 'REORGED') {
        // One that a look-up found is not known to have been told with its block.
        const isTold = kind === 'CONFIRMED' && this.origin.blockHash !== '' && mark.block === block.blockNumber;
        if (isTold || block.blockNumber <= this.origin.finalized) return null;
      }
      return event;
    }
    const doubt = doubts.get(state.tx.hash);
    if (doubt === undefined) return event;
    if (doubt.isAwaited || reopened.has(slotOf(state.tx)) || mark.time <= time) return null;
    if (!this.matcher.matches(event)) return null;
    const isPresent = (state.revision?.lap ?? 0) === doubt.event.lap;
    this.replayed.set(state.tx.hash, isPresent && (this.replayed.get(state.tx.hash) ?? true));
    return event;
  }

  /** If it is still open, its restatement says so. Otherwise it was pending at least until our chain settled it. */
  private reorgOf(event: PoolEvent): MadeUp[] {
    const { state } = event;
    const isRestated = this.arrival.doubts.has(state.tx.hash);
    const wasOurs = this.host.pool.cluster.lostBlock(state.inclusion?.blockHash ?? '') !== undefined;
    const pending = { ...event, kind: 'PENDING', state: { ...state, inclusion: null } } as const;
    return [
      { event, isSalted: false },
      ...(isRestated || wasOurs || this.cursors.length > 1 ? [] : [{ event: pending, isSalted: true }]),
    ];
  }

  /** Under the id that the verdict has everywhere, unless the subscriber may have had that and then another. */
  private restatementOf(hash: string): MadeUp[] {
    const doubt = this.arrival.doubts.get(hash);
    if (doubt === undefined || doubt.isAwaited) return [];
    const { event, isContradicted } = doubt;
    const replayed = this.replayed.get(hash);
    const isReopened = this.arrival.reopened.has(slotOf(event.state.tx));
    const isSalted = isContradicted || isReopened || replayed === false || this.cursors.length > 1;
    // Having been told of it elsewhere, the subscriber must not be kept from it as from an entry.
    return replayed === true && !isSalted ? [] : [{ event: { ...event, previous: event.state.status }, isSalted }];
  }

  private *madeUp(events: readonly MadeUp[]): Generator<Delivery[], void> {
    for (let at = 0; at < events.length; at += STEP) {
      const wanted = events.slice(at, at + STEP).filter(({ event }) => this.matcher.matches(event));
      yield wanted.map(({ event, isSalted }) => this.deliver(event, isSalted));
    }
  }

  private deliver(event: PoolEvent, isSalted: boolean): Delivery {
    const { progress } = this;
    const cursor = formatCursors([...this.earlier, progress]);
    const id = isSalted ? `${idOf(event)}:${this.salt}` : undefined;
    return { event, seq: progress.seq, mark: progress, bytes: weightOf(event), cursor, id };
  }
}

interface MadeUp {
  readonly event: PoolEvent;
  readonly isSalted: boolean;
}

/** The block whose word an event is. Null for a node's own judgement. */
function blockOf({ kind, state }: PoolEvent): BlockRef | null {
  return kind === 'SIGHTED' || isJudgement(kind, state) ? null : (state.inclusion ?? state.spentIn);
}

function isSameInput(a: LoggedEvent, b: LoggedEvent): boolean {
  return a.event.at === b.event.at && a.event.state.revision?.lap === b.event.state.revision?.lap;
}
