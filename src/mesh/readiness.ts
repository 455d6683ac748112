/** How long a node waits without getting any further. It outlasts one request that times out and the pause after it. */
const LONGEST_STALL = 15_000;
/** How long it waits in all, since a peer can feed it pages for ever. The largest pool needs about a tenth of this. */
const LONGEST_WAIT = 300_000;

export interface ReadinessOptions {
  /** Our own pool is loaded. */
  isHealthy(): boolean;
  /** We have tried every address that we know, and caught up with each peer that answered. */
  hasJoined(): boolean;
  /** A count that rises while we are getting further with those peers. */
  progress(): number;
  now(): number;
}

/**
 * A deploy stops the next node as soon as this one is healthy, and that node's subscribers then come here. So a node is
 * not healthy until it has caught up with its peers. That holds only once, at its start: nothing undoes `isReady`.
 */
export class Readiness {
  private hasJoined = false;
  private hasGivenUp = false;
  private waitingSince: number | null = null;
  /** Null while our own Ethereum node is the one that we wait for, since that is no stall of the peers. */
  private latest: { readonly progress: number; readonly at: number } | null = null;

  constructor(private readonly options: ReadinessOptions) {}

  get isReady(): boolean {
    return this.hasJoined || this.hasGivenUp;
  }

  get problems(): string[] {
    return this.hasJoined || !this.options.isHealthy() ? [] : ['Catching up with the other nodes of the cluster.'];
  }

  check(): void {
    if (this.hasJoined) return;
    if (!this.options.isHealthy()) {
      this.latest = null;
      return;
    }
    const now = this.options.now();
    const progress = this.options.progress();
    this.waitingSince ??= now;
    if (this.latest?.progress !== progress) this.latest = { progress, at: now };
    this.hasJoined = this.options.hasJoined();
    this.hasGivenUp ||= now - this.latest.at >= LONGEST_STALL || now - this.waitingSince >= LONGEST_WAIT;
  }
}
