import type { Pool } from '../pool/index.js';
import { type Checkpoint, formatCheckpoint } from './checkpoint.js';
import type { Reach } from './log.js';
import type { Peers } from './surroundings.js';

/** How stale the checkpoint may get while only what we have heard of peers changes. Stale, it vouches for less. */
const PERIOD = 1000;
const RUNS_KEPT = 32;
const LAPSED_KEPT = 256;

/** Keeps what goes into the checkpoint, and says when one is to be written. */
export class Checkpointer {
  arrivedAt: number;
  /** Something has changed that the next write must carry. */
  isStale = true;
  lapsed: readonly string[];
  private readonly runs: Checkpoint['runs'];
  private heard: Checkpoint['heard'];
  private chainFactsVersion = 0;
  private checkedAt = 0;

  constructor(
    private readonly pool: Pool,
    private readonly peers: Peers | null,
    last: Checkpoint | null,
    run: Checkpoint['runs'][number],
  ) {
    this.arrivedAt = last?.arrivedAt ?? 0;
    this.lapsed = last?.lapsed ?? [];
    this.heard = last?.heard ?? [];
    this.runs = [...(last?.runs ?? []), run].slice(-RUNS_KEPT);
  }

  noteLapsed(reader: string): void {
    this.lapsed = [...this.lapsed, reader].slice(-LAPSED_KEPT);
    this.isStale = true;
  }

  isDue(now: number): boolean {
    if (this.isStale || this.chainFactsVersion !== this.pool.memory.chainFactsVersion) return true;
    if (this.peers === null || Math.abs(now - this.checkedAt) < PERIOD) return false;
    this.checkedAt = now;
    this.isStale = sumOf(this.peers.allHeard()) !== sumOf(this.heard);
    return this.isStale;
  }

  /** Null if the last one will do. `isWhole` is false if the write leaves inputs waiting. */
  next(reach: Reach, isWhole: boolean, now: number): string | null {
    const { memory } = this.pool;
    if (!this.isDue(now) || reach.block === Infinity) return null;
    // What we have heard must not be saved ahead of what it taught us.
    if (isWhole && this.peers !== null) this.heard = this.peers.allHeard();
    this.isStale = !isWhole;
    const { arrivedAt, runs, heard, lapsed } = this;
    this.chainFactsVersion = memory.chainFactsVersion;
    const { hasFinalityTag } = memory;
    return formatCheckpoint({ reach, arrivedAt, runs, hasFinalityTag, blockLaps: memory.blockLaps(), heard, lapsed });
  }
}

/** It changes whenever more has been heard, since each of these only rises. */
const sumOf = (heard: Checkpoint['heard']): number =>
  heard.reduce((sum, { version, ahead }) => sum + version + ahead, 0);
