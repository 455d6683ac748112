import { CLOCK, RESTORED } from './limits.js';
import { spanOf } from './tables/events.js';
import type { Job, Tables } from './tables/index.js';
import { higherOf, NO_MARK } from './tables/progress.js';
import { NOT_WAITING, PAGE_BYTES, SPAN } from './tables/schema.js';

export interface Bounds {
  readonly now: number;
  readonly retention: number;
  /** For the pages in use. */
  readonly bytes: number;
}

const TXS_AT_ONCE = 64;
const EVENTS_AT_ONCE = 1024;
const PAGES_AT_ONCE = 128;
/** Free pages are soon used again, so they are given back only if they are this much of the file. */
const IDLE_SHARE = 0.25;

type Closed = [id: number, touched: number, lastEvent: number | null, block: number | null, lapsedAt: number | null];

const START = { touched: 0, id: 0 };

/**
 * Takes whole transactions that are closed, those that changed longest ago first. A recent drop goes last, and only to
 * make room: a restart reads it back, so that a mined rival can still correct its verdict.
 */
export class Pruner {
  /** Everything that could go has gone, and the file is still too large. */
  isCrowded = false;
  /** Every event up to `expired` is old. Those from there to `examined` claim to be from the future. */
  private expired = 0;
  private examined = 0;
  private lastNow = 0;
  /** All before this place must be kept, until a block above `finalized` is final or it is `sparedUntil`. */
  private place = START;
  private finalized = -1;
  private sparedUntil = Infinity;
  private sweptSpan = -1;
  /** The audit of a block goes with the first of its transactions, and so do those before it. */
  private prunedBlock = -1;

  constructor(private readonly tables: Tables) {}

  *run(bounds: Bounds): Job {
    const { audits } = this.tables;
    yield* this.findExpired(bounds);
    this.place = { ...this.place, id: 0 };
    // The chain may have been reset since the last run.
    this.prunedBlock = -1;
    if (bounds.now >= this.sparedUntil) this.startAgain();
    const isSpent = (block: number, at: number) => block <= this.prunedBlock || at < bounds.now - bounds.retention;
    while (audits.prune(isSpent) || this.slice(bounds, true)) yield;
    const isTooLarge = () => this.sizes().used > bounds.bytes;
    while (isTooLarge() && audits.prune(() => true)) yield;
    if (this.sparedUntil < Infinity && isTooLarge()) {
      this.startAgain();
      while (isTooLarge() && this.slice(bounds, false)) yield;
    }
    this.isCrowded = isTooLarge();
    yield* this.sweep();
  }

  /** Shortens the file to `most` bytes if it can, and also if much of it is idle. */
  *shrink(most: number): Job {
    const { file, used } = this.sizes();
    const goal = file - used > IDLE_SHARE * file + 2 ** 20 ? used : Math.max(used, most);
    if (file <= goal) return;
    for (let slices = Math.ceil((file - goal) / (PAGES_AT_ONCE * PAGE_BYTES)); slices > 0; slices--) {
      this.tables.sql.exec(`PRAGMA incremental_vacuum(${PAGES_AT_ONCE})`);
      yield;
    }
    // The file itself is cut only when the write-ahead log is copied into it.
    this.tables.sql.exec('PRAGMA wal_checkpoint(PASSIVE)');
  }

  private sizes(): { file: number; used: number } {
    const read = (name: string) => this.tables.sql.number(`PRAGMA ${name}`) ?? 0;
    const pages = read('page_count');
    return { file: pages * PAGE_BYTES, used: (pages - read('freelist_count')) * PAGE_BYTES };
  }

  /** Goes by the log's order and stops at the first young event, so a wrong time further on takes nothing with it. */
  private *findExpired({ now, retention }: Bounds): Job {
    const { sql, progress } = this.tables;
    if (Math.abs(now - this.lastNow) > CLOCK.slack) this.examined = this.expired;
    this.lastNow = now;
    for (let limit = 1; ; limit = EVENTS_AT_ONCE) {
      const query = 'SELECT seq, at FROM events WHERE seq > ? ORDER BY seq LIMIT ?';
      const rows = sql.all<[number, number]>(query, Math.max(this.examined, progress.prunedThrough), limit);
      for (const [seq, at] of rows) {
        if (at < now - retention) this.expired = seq;
        else if (at <= now + CLOCK.slack) return;
        this.examined = seq;
      }
      if (rows.length < limit) return;
      yield;
    }
  }

  private startAgain(): void {
    this.place = START;
    this.sparedUntil = Infinity;
  }

  /** Returns whether there may be more to do. */
  private slice({ bytes, now }: Bounds, sparesDrops: boolean): boolean {
    const { progress, txs, blocks, revisions } = this.tables;
    const { finalized } = progress;
    if (finalized > this.finalized) this.startAgain();
    this.finalized = finalized;
    const through = this.sizes().used > bytes ? progress.seq : Math.max(this.expired, progress.prunedThrough);
    const rows = this.closedAfterPlace(through);
    const last = rows.at(-1);
    if (last === undefined) return false;

    const isSpared = ([, , , block, lapsedAt]: Closed) =>
      sparesDrops && block === null && lapsedAt !== null && Math.abs(now - lapsedAt) < RESTORED.whole;
    if (rows.some(isSpared)) this.sparedUntil = Math.min(this.sparedUntil, now + CLOCK.slack);
    const closed = rows.filter((row) => !isSpared(row) && (row[3] ?? finalized) <= finalized);
    const lastEvent = Math.max(0, ...closed.map(([, , seq]) => seq ?? 0));
    const prune = () => {
      if (!this.giveUpThrough(lastEvent, now)) return false;
      const givenUp = closed.flatMap(([id, , , block]) => (block === null ? id : []));
      if (givenUp.length > 0) revisions.keep(txs.saved(givenUp), bytes);
      for (const [id, , , block] of closed) {
        txs.remove(id);
        if (block === null) continue;
        blocks.markPruned(block);
        this.prunedBlock = Math.max(this.prunedBlock, block);
      }
      return true;
    };
    if (closed.length === 0 || this.tables.change(prune)) this.place = { touched: last[1], id: last[0] };
    return true;
  }

  private closedAfterPlace(through: number): Closed[] {
    const select = (condition: string, ...values: number[]) =>
      this.tables.sql.all<Closed>(
        `SELECT id, touched, last_event, block, lapsed_at FROM txs INDEXED BY txs_by_age
           WHERE ${NOT_WAITING} AND ${condition} AND touched <= ? ORDER BY touched, id LIMIT ${TXS_AT_ONCE}`,
        ...values,
        through,
      );
    const { touched, id } = this.place;
    const ties = select('touched = ? AND id > ?', touched, id);
    return ties.length > 0 ? ties : select('touched > ?', touched);
  }

  /** One step of moving `keptAfter` up to `seq`, before any of those events go. Returns whether it is there. */
  private giveUpThrough(seq: number, now: number): boolean {
    const { progress, events } = this.tables;
    if (seq <= progress.prunedThrough) return true;
    const marks = events.marks(progress.prunedThrough, seq, EVENTS_AT_ONCE);
    const high = marks.reduce((highest, { mark }) => higherOf(highest, mark), NO_MARK);
    progress.prunedThrough = marks.at(-1)?.seq ?? seq;
    // A time in the future would expire every cursor until it came.
    progress.lose(progress.prunedThrough, { ...high, time: Math.min(high.time, now) });
    return progress.prunedThrough === seq;
  }

  /** Removes what only pruned events needed. */
  private *sweep(): Job {
    const { sql, progress, words } = this.tables;
    const { prunedThrough } = progress;
    const span = spanOf(prunedThrough);
    if (prunedThrough === 0 || span === this.sweptSpan) return;
    this.sweptSpan = span;
    sql.run('DELETE FROM runs WHERE last_seq < ?', prunedThrough);
    sql.run(
      `DELETE FROM spans WHERE span < ?
         AND NOT EXISTS (SELECT 1 FROM events WHERE seq >= span * ${SPAN} AND seq < (span + 1) * ${SPAN})`,
      span,
    );
    for (let after = words.sweep(0, prunedThrough); after !== null; after = words.sweep(after, prunedThrough)) yield;
  }
}
