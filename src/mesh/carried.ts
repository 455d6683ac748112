import { LRUCache } from 'lru-cache';
import { KIB } from './limits.js';
import type { Held } from './wire.js';

/** Hashes whose bodies gossip has carried. A forgotten one's body is only sent once more. */
const CARRIED_HASHES = 16_384;
/** A body up to this size costs less to send in vain than to ask for. Most transactions are smaller. */
const SMALL_BODY = 512;
/** With fewer peers, crossing copies cost little, and a body that must be asked for comes late. */
const LEAST_PEERS = 4;
/** Bytes a second of large bodies that we had already, past which we keep ours back. */
const TOLERATED_WASTE = 8 * KIB;
/** How long that allowance can be saved up, and how far it can be overdrawn. */
const LONGEST_CREDIT = 2000;
const LONGEST_DEBT = 30_000;

/**
 * Decides which bodies our gossip carries. Nodes that see a transaction at one instant cannot know it of one another, so
 * their copies cross. While that wastes much, large bodies go as hashes, and a peer that does lack one asks for it.
 */
export class Carried {
  private readonly hashes = new LRUCache<string, true>({ maxSize: CARRIED_HASHES, sizeCalculation: () => 1 });
  /** When the allowance will have paid for the waste so far. */
  private paidAt = -Infinity;

  constructor(private readonly countPeers: () => number) {}

  /** Whether to send this body. Either way it is not offered again, since peers that want it will have asked. */
  offer(hash: string, size: number, now: number): boolean {
    // Also keeps a clock that is set back from prolonging the debt.
    this.paidAt = Math.min(this.paidAt, now + LONGEST_DEBT);
    return this.add(hash) && (size <= SMALL_BODY || now >= this.paidAt || this.countPeers() < LEAST_PEERS);
  }

  /** Notes the bodies in a peer's batch. */
  overhear(held: readonly Held[], now: number): void {
    for (const { hash, body } of held) {
      if (body === null || this.add(hash) || body.length <= SMALL_BODY) continue;
      const paidAt = Math.max(this.paidAt, now - LONGEST_CREDIT) + (1000 * body.length) / TOLERATED_WASTE;
      this.paidAt = Math.min(paidAt, now + LONGEST_DEBT);
    }
  }

  /** False if it was there already. */
  private add(hash: string): boolean {
    if (this.hashes.get(hash)) return false;
    this.hashes.set(hash, true);
    return true;
  }
}
