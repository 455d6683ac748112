import type { Holding, Pool } from '../pool/index.js';
import type { Tx } from '../tx/index.js';
import type { Surroundings } from './surroundings.js';
import type { Held, Left } from './wire.js';

/** The oldest first-seen time that we believe. */
const MAX_AGE = 7 * 24 * 3_600_000;

/** One peer's holdings in the pool. All that a peer says passes through here, so it can change no one else's. */
export class Claims {
  /** The peer has been unhealthy for long, so its word keeps nothing in the view and brings nothing back. */
  isStale = false;

  constructor(
    private readonly peer: string,
    private readonly pool: Pool,
    private readonly surroundings: Surroundings,
  ) {}

  get awaitsBodies(): boolean {
    return this.pool.cluster.awaitsBodies(this.peer);
  }

  /** Holdings as the pool takes them, with the bodies that were verified and believable times. */
  read(held: readonly Held[], txs?: ReadonlyMap<string, Tx>): Holding[] {
    const now = this.surroundings.now();
    return held.map(({ hash, listed, firstSeenAt }) => ({
      hash,
      listed,
      firstSeenAt: Math.min(now, Math.max(now - MAX_AGE, firstSeenAt)),
      tx: txs?.get(hash) ?? null,
    }));
  }

  hold(holdings: readonly Holding[]): void {
    // What we have never heard of is still taken, since the peer's subscribers may come here for its outcome.
    const taken = this.isStale ? holdings.filter(({ hash }) => this.pool.view.get(hash) === undefined) : holdings;
    if (taken.length > 0) this.pool.hold(this.peer, taken, this.surroundings.now());
  }

  /** Gives bodies to the holdings that still stand. Gossip may have changed them since, and `unknown` undoes nothing. */
  supply(txs: Iterable<Tx>): void {
    const firstSeenAt = this.surroundings.now();
    const standing = [...txs].filter(({ hash }) => this.pool.holds(this.peer, hash));
    this.hold(standing.map((tx) => ({ hash: tx.hash, listed: 'unknown', firstSeenAt, tx })));
  }

  /** One input for the whole list, at its highest head: a later head only makes a drop wait longer. */
  withdraw(left: readonly Left[]): void {
    if (left.length === 0) return;
    const head = Math.max(...left.map(({ head }) => head));
    const hashes = left.map(({ hash }) => hash);
    this.pool.withdraw(this.peer, hashes, head, this.surroundings.now());
  }

  lose(hashes: readonly string[]): void {
    if (hashes.length > 0) this.pool.lose(this.peer, hashes, this.surroundings.now());
  }

  /** The hashes that the peer holds, a slice at a time, with other work let in between. */
  async *slices(): AsyncGenerator<string[], void> {
    for (const page of this.pool.holdings(this.peer)) {
      yield page.map(({ hash }) => hash);
      await this.surroundings.pause();
    }
  }
}
