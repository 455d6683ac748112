import { LOCAL } from '../../pool/index.js';
import { type Asker, lookUp } from '../lookups.js';

const SAMPLE = 8;
/** One a second, they end before the default grace period does. */
const LOOKUPS_OF_EACH = 10;

/**
 * Looks up a few of the transactions that snapshots have lost. Behind a load balancer another server may still have
 * them, and spaced snapshots might not show that before a peer has called them dropped.
 */
export class SpotChecks {
  /** Oldest first. */
  private sample: { readonly hash: string; lookups: number }[] = [];

  constructor(private readonly asker: Asker) {}

  add(vanished: readonly string[]): void {
    this.sample = [...this.sample, ...vanished.slice(-SAMPLE).map((hash) => ({ hash, lookups: 0 }))].slice(-SAMPLE);
  }

  /** Whether the endpoint still has one of them. */
  async findAny(): Promise<boolean> {
    const isGone = (hash: string): boolean => !this.asker.pool.holds(LOCAL, hash);
    this.sample = this.sample.filter((item) => item.lookups++ < LOOKUPS_OF_EACH && isGone(item.hash));
    if (this.sample.length === 0) return false;
    const hashes = this.sample.map(({ hash }) => hash);
    const lookups = await lookUp(this.asker, hashes);
    return lookups.some(({ hash, found }) => found === 'pooled' && isGone(hash));
  }
}
