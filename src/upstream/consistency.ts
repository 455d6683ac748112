/** How often, and how far apart, an answer must come in a row before it is believed. */
export interface Proof {
  readonly times: number;
  readonly pause: number;
}

/** An endpoint that has contradicted itself is distrusted for this long. */
const REMEMBERED_FOR = 3_600_000;
/** If half of the answers are wrong, a wrong run of this length comes once in 10^12. */
const DISTRUSTED = { times: 40, mostTimes: 400, pause: 500 };
/** With more servers the wrong runs are longer, so the run asked for is a multiple of the median of the latest. */
const WRONG_RUNS = { fewest: 8, most: 32, multiple: 30 };
const TRUSTED_PAUSE = 200;
/** Fewer are ordinary luck: a transaction that was sent again, or a poll in the middle of a reorg. */
const CONTRADICTIONS_TO_REPORT = 3;

/** Remembers that an endpoint has contradicted itself, as one does when servers that disagree share a URL. */
export class Consistency {
  private count = 0;
  private latest = { at: -Infinity, what: '' };
  private wrongRuns: number[] = [];
  private longestLapse = 0;

  constructor(private readonly pollingPeriod: number) {}

  /** `run` is how many answers in a row turned out to be wrong, or 0 if that is not known. */
  contradicted(what: string, run: number, now: number): void {
    if (!this.isDistrusted(now)) [this.count, this.wrongRuns, this.longestLapse] = [0, [], 0];
    this.count++;
    this.latest = { at: now, what };
    if (run > 0) this.wrongRuns = [...this.wrongRuns, run].slice(-WRONG_RUNS.most);
  }

  /** The latest contradiction lasted this long, as when a load balancer keeps us on one server for a while. */
  lapsed(duration: number): void {
    this.longestLapse = Math.max(this.longestLapse, duration);
  }

  isDistrusted(now: number): boolean {
    return now - this.latest.at < REMEMBERED_FOR;
  }

  /** `times` is what is asked of an endpoint that has not contradicted itself. */
  proof(times: number, now: number): Proof {
    const { pollingPeriod } = this;
    if (!this.isDistrusted(now)) return { times, pause: Math.min(TRUSTED_PAUSE, pollingPeriod) };
    const runs = this.wrongRuns.length < WRONG_RUNS.fewest ? [] : this.wrongRuns.toSorted((a, b) => a - b);
    const median = runs[(runs.length - 1) >> 1] ?? 0;
    const pause = Math.min(DISTRUSTED.pause, pollingPeriod);
    const needed = Math.max(DISTRUSTED.times, WRONG_RUNS.multiple * median, (2 * this.longestLapse) / pause);
    return { times: Math.min(needed, DISTRUSTED.mostTimes), pause };
  }

  problem(now: number): string | null {
    if (!this.isDistrusted(now) || this.count < CONTRADICTIONS_TO_REPORT) return null;
    const effect = 'Drops and reorgs are checked many times over, and so are told later.';
    return `The endpoint contradicts itself, as servers that share a URL do: ${this.latest.what}. ${effect}`;
  }
}

/** A run of one answer, which counts only as often as a proof allows. */
export class Run {
  length = 0;
  private countedAt = -Infinity;

  /** True once the run is proof. */
  extend({ times, pause }: Proof, now: number): boolean {
    // Timers can fire a little early.
    if (now - this.countedAt >= 0.8 * pause) {
      this.length++;
      this.countedAt = now;
    }
    return this.length >= times;
  }
}
