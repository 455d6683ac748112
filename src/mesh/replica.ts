import type { Claims } from './claims.js';
import { Inbox, type VerifiedBatch } from './inbox.js';
import { ENTRIES_PER_MESSAGE } from './limits.js';
import type { Pull } from './pull.js';
import type { Heartbeat } from './wire.js';

/** What we know of one boot of a peer. Its times are `Replicator`'s running time, never the peer's clock. */
export class Replica {
  readonly inbox: Inbox;
  /** We may have missed something. */
  needsPull = true;
  pull: Pull | null = null;
  hasCaughtUp = false;

  constructor(
    private readonly claims: Claims,
    public status: Heartbeat,
    public heardAt: number,
  ) {
    this.inbox = new Inbox(status.seq);
  }

  isNew(heartbeat: Heartbeat): boolean {
    return heartbeat.beat > this.status.beat;
  }

  beat(heartbeat: Heartbeat, now: number): void {
    if (this.isNew(heartbeat)) this.status = heartbeat;
    this.heardAt = now;
    this.inbox.expect(heartbeat.seq);
  }

  /** Applies the batches that are next in order, a slice's worth. `tick` goes on with the rest. */
  drain(): void {
    let entries = 0;
    while (entries < ENTRIES_PER_MESSAGE) {
      const batch = this.inbox.take();
      if (batch === null) return;
      this.apply(batch);
      entries += batch.held.length + batch.left.length;
    }
  }

  tick(now: number): void {
    if (this.inbox.skipLost(now)) this.needsPull = true;
    this.drain();
  }

  private apply(batch: VerifiedBatch): void {
    this.pull?.overhear(batch);
    this.claims.hold(batch.held);
    this.claims.withdraw(batch.left);
  }
}
