import type { Threshold } from '../../events/index.js';
import { present } from '../codec/bytes.js';
import type { Sql } from './sql.js';

/** The highest of each part over some marks. */
export type HighMark = Threshold;

export const NO_MARK: HighMark = { time: -1, block: -1, finalized: -1 };

export function higherOf(a: HighMark, b: HighMark): HighMark {
  return {
    time: Math.max(a.time, b.time),
    block: Math.max(a.block, b.block),
    finalized: Math.max(a.finalized, b.finalized),
  };
}

export function isPast({ time, block, finalized }: HighMark, threshold: Threshold): boolean {
  return time >= threshold.time || block > threshold.block || finalized > threshold.finalized;
}

type Row = [number, number, number, string | null, number, number, number, number, number, number, number];

/** How far the tables have come, and how far back they are whole. */
export class Progress {
  seq: number;
  /** Of the last event. */
  time: number;
  finalized: number;
  checkpoint: string | null;
  keptAfter: number;
  keptSince: number;
  /** Below `keptAfter` if there was a gap, since what came before a gap stays until it is old. */
  prunedThrough: number;
  /** Over all events up to `keptAfter`. */
  lost: HighMark;
  /** How many of the journal's have been folded in. */
  packets: number;

  constructor(private readonly sql: Sql) {
    const row = present(sql.row<Row>('SELECT * FROM progress'));
    [this.seq, this.time, this.finalized, this.checkpoint, this.keptAfter, this.keptSince, this.prunedThrough] = row;
    this.lost = { time: row[7], block: row[8], finalized: row[9] };
    this.packets = row[10];
  }

  /** Some events up to `seq` are gone, or were never written. */
  lose(seq: number, high: HighMark): void {
    this.seq = Math.max(this.seq, seq);
    this.keptAfter = Math.max(this.keptAfter, seq);
    this.keptSince = Math.max(this.keptSince, high.time + 1);
    this.lost = higherOf(this.lost, high);
  }

  save(): void {
    const { seq, time, finalized, checkpoint, keptAfter, keptSince, prunedThrough, lost } = this;
    const row = [seq, time, finalized, checkpoint, keptAfter, keptSince, prunedThrough];
    this.sql.run(
      `UPDATE progress SET (seq, time, finalized, checkpoint, kept_after, kept_since, pruned_through,
         lost_time, lost_block, lost_finalized, packets) = (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...[...row, lost.time, lost.block, lost.finalized, this.packets],
    );
  }
}
