import type { Blocker, Position, View } from '../../pool/index.js';
import { type Catalogue, PREFIX } from './catalogue.js';

type Counts = Record<Blocker | 'NONE', number>;

/** Transactions that are looked at in one turn of the event loop. */
const SLICE = 1_000;
const LEAST_REST = 2_000;
/** So that a large pool costs half a percent of a core. */
const REST_PER_WORK = 200;
/** Prometheus forgets a series after 5 minutes, so whoever scrapes at all does so more often than this. */
const WANTED_FOR = 600_000;

/**
 * Counts the waiting transactions by blocker. Any block can change the blocker of any transaction with no event, so no
 * running count can be kept. The view is walked instead: in slices, between scrapes, and only while somebody scrapes.
 */
export class BlockerCensus {
  #counts: Counts | null = null;
  #wantedUntil = -Infinity;
  #isCounting = false;
  #isStopped = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    catalogue: Catalogue,
    private readonly view: View,
  ) {
    const help = 'Transactions in the view, by what keeps them out of the next block.';
    catalogue.addBy('blocker', `${PREFIX}waiting_transactions`, help, () => this.#counts ?? {});
  }

  /** Call it at each scrape. */
  keepCounting(): void {
    this.#wantedUntil = performance.now() + WANTED_FOR;
    if (this.#isCounting) return;
    this.#isCounting = true;
    this.#after(0, () => this.#begin());
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #begin(): void {
    this.#isCounting = performance.now() < this.#wantedUntil;
    if (this.#isCounting) this.#count(noCounts(), 'newest', 0);
    else this.#counts = null;
  }

  /** Newest first, so that arrivals cannot keep the walk from ending. */
  #count(counts: Counts, from: Position | 'newest', work: number): void {
    const began = performance.now();
    let walked = 0;
    let last: Position | null = null;
    for (const { state, position } of this.view.walk(null, from)) {
      counts[this.view.blockerOf(state) ?? 'NONE']++;
      if (++walked < SLICE) continue;
      last = position;
      break;
    }
    const worked = work + performance.now() - began;
    if (last !== null) {
      this.#after(0, () => this.#count(counts, last, worked));
      return;
    }
    // Without a head, no fee can be judged.
    this.#counts = this.view.head === null ? null : counts;
    this.#after(Math.max(LEAST_REST, worked * REST_PER_WORK), () => this.#begin());
  }

  #after(wait: number, step: () => void): void {
    if (!this.#isStopped) this.#timer = setTimeout(step, wait).unref();
  }
}

const noCounts = (): Counts => ({
  NONE: 0,
  NONCE_GAP: 0,
  FEE_BELOW_BASE: 0,
  BEHIND_UNDERPRICED: 0,
  OUTBID_BY_RIVAL: 0,
  BLOB_FEE_BELOW_BASE: 0,
  INSUFFICIENT_FUNDS: 0,
});
