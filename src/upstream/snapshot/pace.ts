import type { Context } from '../context.js';
import type { FeedRecord } from '../feed/feeds.js';
import { within } from '../pacing.js';
import { isObject } from '../rpc/index.js';
import { SpotChecks } from './spot-checks.js';

/** geth takes about 25 µs to render a transaction, so this costs it 2% of a core. At 5,000 it is 5.5 s. */
const MILLISECONDS_PER_TX = 1.1;
const LONGEST_INTERVAL = 30_000;
/** Servers with different pools behind one URL show within so many snapshots, and must before a grace period ends. */
const SETTLING_SNAPSHOTS = 10;
/** A snapshot that lacks this share of the pool may be another server's, or a restarted one's. */
const LARGE_LOSS = 1 / 10;
/** A change in the counts brings a snapshot forward only after this many intervals without one. */
const CALM_INTERVALS = 3;
const RETRY_COUNTS_AFTER = 60_000;

/** What `txpool_status` gave, and how things stood then. */
interface Counts {
  readonly pending: number;
  readonly queued: number;
  readonly head: string | undefined;
  readonly announced: number;
}

/** What a whole snapshot showed. */
export interface Findings {
  readonly size: number;
  /** Pending transactions that no feed had announced. */
  readonly unannounced: number;
  /** Transactions that left, with no block or rival to explain it. */
  readonly vanished: readonly string[];
}

/**
 * Says when the next snapshot is due. While a feed works, snapshots only find queued transactions and departures, so
 * a large pool's are spaced out. Counts can hide any change, so they may bring a snapshot forward but never put one off.
 */
export class SnapshotPace {
  private askedAt = -Infinity;
  private hastenedAt = -Infinity;
  private size = 0;
  private settling = SETTLING_SNAPSHOTS;
  /** The feed's count at the end of the last snapshot. */
  private announced = 0;
  private isFeedInDoubt = false;
  private counts: Counts | null = null;
  private countsAt = 0;
  private changedAt = -Infinity;
  /** The pending count has risen, and the feed has said nothing since. */
  private isOwedAnnouncement = false;
  private readonly spotChecks: SpotChecks;

  constructor(
    private readonly context: Context,
    private readonly feed: () => FeedRecord,
  ) {
    this.spotChecks = new SpotChecks(context);
  }

  /** From the start of one snapshot to that of the next. It is 0 while one is taken every polling period. */
  get interval(): number {
    const isCovered = Math.max(this.feed().unbrokenSince, this.hastenedAt) <= this.askedAt && !this.isFeedInDoubt;
    if (!this.context.isPaced || !isCovered || this.settling > 0) return 0;
    return Math.min(this.size * MILLISECONDS_PER_TX, LONGEST_INTERVAL);
  }

  /** Milliseconds until the next snapshot. Call it every polling period. */
  async timeLeft(): Promise<number> {
    const left = (): number => Math.max(0, this.askedAt + this.interval - performance.now());
    if (left() === 0) return 0;
    const [counts, isStillThere] = await Promise.all([
      within(left(), this.readCounts(), null),
      within(
        left(),
        this.spotChecks.findAny().catch(() => false),
        false,
      ),
    ]);
    if (isStillThere) this.settling = SETTLING_SNAPSHOTS;
    return counts !== null && this.isNews(counts) ? 0 : left();
  }

  /** No snapshot that has been asked for so far can be relied on. */
  hasten(): void {
    this.hastenedAt = performance.now();
  }

  taken(askedAt: number, { size, unannounced, vanished }: Findings): void {
    const { announced } = this.feed();
    const heard = announced - this.announced;
    // A few are only late, as a filter's or a bare hash's always are.
    if (heard + unannounced > 0) this.isFeedInDoubt = 2 * unannounced > heard;
    this.spotChecks.add(vanished);
    this.settling = vanished.length > this.size * LARGE_LOSS ? SETTLING_SNAPSHOTS : Math.max(0, this.settling - 1);
    this.askedAt = askedAt;
    this.size = size;
    this.announced = announced;
    this.isOwedAnnouncement = false;
  }

  /** Takes the latest counts, and tells whether they show something that neither the feed nor a block explains. */
  private isNews(counts: Counts): boolean {
    const before = this.counts ?? counts;
    this.counts = counts;
    this.size = Math.min(this.size, counts.pending + counts.queued);
    const isFeedQuiet = counts.announced === before.announced;
    if (isFeedQuiet && this.isOwedAnnouncement) return true;
    this.isOwedAnnouncement = isFeedQuiet && counts.pending > before.pending;

    const hasFallen = counts.pending < before.pending && counts.head === before.head;
    if (counts.queued === before.queued && !hasFallen) return false;
    const calm = performance.now() - this.changedAt;
    this.changedAt = performance.now();
    return calm >= CALM_INTERVALS * this.interval;
  }

  /** Null if the endpoint does not tell. */
  private async readCounts(): Promise<Counts | null> {
    const { rpc, pool } = this.context;
    if (performance.now() < this.countsAt) return null;
    const [status] = await rpc.batch([['txpool_status']]);
    if (isObject(status)) {
      // Older Erigon counts apart those under the base fee.
      const pending = Number(status.pending ?? Number.NaN) + Number(status.baseFee ?? 0);
      const queued = Number(status.queued ?? Number.NaN);
      const standing = { head: pool.view.head?.hash, announced: this.feed().announced };
      if (pending >= 0 && queued >= 0) return { pending, queued, ...standing };
    }
    this.countsAt = performance.now() + RETRY_COUNTS_AFTER;
    return null;
  }
}
