import type { Claims } from './claims.js';
import { Inbox, type VerifiedBatch } from './inbox.js';
import { ENTRIES_PER_MESSAGE } from './limits.js';
import type { Pull } from './pull.js';
import type { Recall } from './recall.js';
import type { Heartbeat } from './wire.js';

/** What we know of one boot of a peer. Its times are `Replicator`'s running time, never the peer's clock. */
export class Replica {
  readonly inbox: Inbox;
  /** We may have missed something. */
  needsPull = true;
  pull: Pull | null = null;
  hasCaughtUp = false;
  hasBeenInStep = false;
  /** Its version when the latest pull began. */
  pulled = -1;
  /** The batches that have come and are not yet in the inbox. */
  readonly verifying = new Set<Promise<unknown>>();
  /** Since when it has said that it is unhealthy, or since we last took its holdings away for that. */
  private unhealthySince: number | null = null;
  private applied = -1;

  constructor(
    private readonly claims: Claims,
    /** Null for a peer of the first release, which keeps no account of what it has told. */
    readonly recall: Recall | null,
    public status: Heartbeat,
    public heardAt: number,
  ) {
    this.inbox = new Inbox(status.seq);
    claims.isStale = false;
    this.noteHealth(heardAt);
  }

  /** We have all that it has sent, as far as we can tell. */
  get isInStep(): boolean {
    return !this.needsPull && this.pull === null && (this.recall?.isDone ?? true) && !this.claims.awaitsBodies;
  }

  /** The version of its gossip that we have had all of, while we are in step. */
  get version(): number {
    return Math.max(this.applied, this.inbox.has(this.status.seq) ? (this.status.covers ?? -1) : -1);
  }

  /** The version up to which we may have taken in its holdings, by gossip or by a pull. */
  get taken(): number {
    return Math.max(this.applied, this.pulled);
  }

  isNew(heartbeat: Heartbeat): boolean {
    return heartbeat.beat > this.status.beat;
  }

  beat(heartbeat: Heartbeat, now: number): void {
    if (this.isNew(heartbeat)) this.status = heartbeat;
    this.heardAt = now;
    this.inbox.expect(heartbeat.seq);
    this.noteHealth(now);
  }

  /**
   * An unhealthy peer cannot tell what has left its Ethereum node, so after `timeout` it counts as a silent one does.
   * True when it is time to take its holdings away. It gets them back by a pull once it is healthy.
   */
  takeIfStale(now: number, timeout: number): boolean {
    if (now - (this.unhealthySince ?? now) < timeout || !this.isInStep) return false;
    this.unhealthySince = now;
    this.claims.isStale = true;
    return true;
  }

  track<T>(verification: Promise<T>): Promise<T> {
    this.verifying.add(verification);
    return verification.finally(() => this.verifying.delete(verification));
  }

  /** Applies the batches that are next in order, a slice's worth. `tick` goes on with the rest. */
  drain(): void {
    let entries = 0;
    while (entries < ENTRIES_PER_MESSAGE) {
      const batch = this.inbox.take();
      if (batch === null) return;
      this.apply(batch);
      entries += batch.held.length + batch.left.length + (batch.notes?.length ?? 0);
    }
  }

  tick(now: number): void {
    if (this.inbox.skipLost(now)) this.needsPull = true;
    this.drain();
  }

  private noteHealth(now: number): void {
    this.unhealthySince = this.status.healthy ? null : (this.unhealthySince ?? now);
    if (!this.status.healthy || !this.claims.isStale) return;
    this.claims.isStale = false;
    this.needsPull = true;
  }

  private apply(batch: VerifiedBatch): void {
    this.pull?.overhear(batch);
    const unknown = this.recall?.hear(batch.notes ?? []) ?? [];
    this.claims.hold(batch.held);
    const unfetched = this.recall?.unfetched(batch.left) ?? [];
    this.claims.withdraw(batch.left);
    this.recall?.want([...unknown, ...unfetched]);
    this.applied = Math.max(this.applied, batch.covers ?? -1);
  }
}
