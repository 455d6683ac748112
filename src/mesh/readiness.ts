/** How long peers can keep a node from its clients, once its own pool is loaded. */
const LONGEST_WAIT = 10_000;

export interface ReadinessOptions {
  /** Our own pool is loaded. */
  isHealthy(): boolean;
  /** We have tried every address that we know, and caught up with each peer that answered. */
  hasJoined(): boolean;
  now(): number;
}

/**
 * A deploy stops the next node as soon as this one is healthy, and that node's subscribers then come here. So a node is
 * not healthy until it has caught up with its peers. That holds only once, at its start.
 */
export class Readiness {
  private hasJoined = false;
  private waitingSince: number | null = null;

  constructor(private readonly options: ReadinessOptions) {}

  get isReady(): boolean {
    return this.hasJoined || this.options.now() - (this.waitingSince ?? Infinity) >= LONGEST_WAIT;
  }

  get problems(): string[] {
    return this.hasJoined || !this.options.isHealthy() ? [] : ['Catching up with the other nodes of the cluster.'];
  }

  check(): void {
    if (this.hasJoined || !this.options.isHealthy()) return;
    this.waitingSince ??= this.options.now();
    this.hasJoined = this.options.hasJoined();
  }
}
