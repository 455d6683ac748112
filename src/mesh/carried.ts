import { LRUCache } from 'lru-cache';
import { KIB } from './limits.js';
import type { Held } from './wire.js';

/** Hashes whose bodies gossip has carried. A forgotten one's body is only sent once more. */
const CARRIED_HASHES = 16_384;
/** A body up to this size costs too little to wait for. Most transactions are smaller. */
const SMALL_BODY = 512;
/** With fewer peers, crossing copies cost little. */
const LEAST_PEERS = 4;
/** Bytes a second of large bodies that we had already, past which nodes take turns. */
const TOLERATED_WASTE = 8 * KIB;
/** How long that allowance can be saved up, and how far it can be overdrawn. */
const LONGEST_CREDIT = 2000;
const LONGEST_DEBT = 30_000;
/** The wait for a peer's copy grows with the debt, until it is long enough for copies to stop crossing. */
const WAIT = { shortest: 5, longest: 200 };

/**
 * Decides which bodies our gossip carries. Nodes that see a transaction at one instant cannot know it of one another, so
 * their copies cross. While that wastes much, the hash picks one node to send a large body at once, and the others wait
 * a moment for its copy. None leaves out a body that nobody has sent, since it might die as the only one to have it.
 */
export class Carried {
  private readonly hashes = new LRUCache<string, true>({ maxSize: CARRIED_HASHES, sizeCalculation: () => 1 });
  /** When the allowance will have paid for the waste so far. */
  private paidAt = -Infinity;
  /** Bodies that a peer may be about to send. All share the first one's deadline, which also bounds them. */
  private readonly awaited = new Set<string>();
  private waitsUntil = 0;

  constructor(
    private readonly boot: number,
    private readonly peerBoots: () => readonly number[],
  ) {}

  /** Notes a body that is about to go out, which may be worth a wait. */
  consider(hash: string, size: number, now: number): void {
    // Also keeps a clock that is set back from prolonging the debt.
    this.paidAt = Math.min(this.paidAt, now + LONGEST_DEBT);
    if (size <= SMALL_BODY || now >= this.paidAt || this.hashes.has(hash) || this.isOurTurn(hash)) return;
    const wait = Math.max(WAIT.shortest, (WAIT.longest * (this.paidAt - now)) / LONGEST_DEBT);
    if (this.waitLeft(now) === 0) this.waitsUntil = now + Math.ceil(wait);
    this.awaited.add(hash);
  }

  /** How long our next batch should still wait. */
  waitLeft(now: number): number {
    if (this.awaited.size === 0) return 0;
    const left = this.waitsUntil - now;
    if (left > 0 && left <= WAIT.longest) return left;
    this.awaited.clear();
    return 0;
  }

  /** Whether to send this body, which is then not offered again. */
  offer(hash: string): boolean {
    if (this.hashes.get(hash)) return false;
    this.hashes.set(hash, true);
    return true;
  }

  /** Notes the bodies in a peer's batch. */
  overhear(held: readonly Held[], now: number): void {
    for (const { hash, body } of held) {
      if (body === null) continue;
      this.awaited.delete(hash);
      if (this.offer(hash) || body.length <= SMALL_BODY) continue;
      const paidAt = Math.max(this.paidAt, now - LONGEST_CREDIT) + (1000 * body.length) / TOLERATED_WASTE;
      this.paidAt = Math.min(paidAt, now + LONGEST_DEBT);
    }
  }

  private isOurTurn(hash: string): boolean {
    const boots = this.peerBoots();
    const rank = boots.filter((boot) => boot < this.boot).length;
    return boots.length < LEAST_PEERS || Number.parseInt(hash.slice(-8), 16) % (boots.length + 1) === rank;
  }
}
