import type { Consistency } from './consistency.js';

/** The latest withdrawals that are remembered, and for how long. */
const REMEMBERED = { count: 4_096, time: 300_000 };
/** A transaction may be sent again, but not this often, each time this soon. */
const FLICKER = { returns: 3, within: 60_000 };
/** So many that return at once are a wave, and so is half of all that have left. */
const WAVE = 32;

/** Notices transactions that leave the Ethereum node's pool and come back, as when snapshots are of several pools. */
export class Returns {
  /** Oldest first. */
  private readonly withdrawn = new Map<string, { readonly at: number; readonly times: number }>();

  constructor(private readonly consistency: Consistency) {}

  /** For one whose leaving nothing explains. */
  left(hash: string, now: number): void {
    const last = this.withdrawn.get(hash);
    this.withdrawn.delete(hash);
    this.withdrawn.set(hash, { at: now, times: last && now - last.at < FLICKER.within ? last.times + 1 : 1 });
    for (const [oldest, { at }] of this.withdrawn) {
      if (this.withdrawn.size <= REMEMBERED.count && now - at < REMEMBERED.time) break;
      this.withdrawn.delete(oldest);
    }
  }

  /** A block has explained it. */
  forget(hash: string): void {
    this.withdrawn.delete(hash);
  }

  has(hash: string): boolean {
    return this.withdrawn.has(hash);
  }

  /** A snapshot lists these, which we did not have it down for. */
  listed(hashes: readonly string[], now: number): void {
    const back = hashes
      .flatMap((hash) => this.withdrawn.get(hash) ?? [])
      .filter(({ at }) => now - at < REMEMBERED.time);
    const isWave = back.length >= Math.min(WAVE, Math.max(2, this.withdrawn.size / 2));
    if (!isWave && !back.some(({ times }) => times >= FLICKER.returns)) return;
    this.consistency.contradicted('its snapshots list a transaction only now and then', 0, now);
    this.consistency.lapsed(now - Math.max(...back.map(({ at }) => at)));
  }
}
