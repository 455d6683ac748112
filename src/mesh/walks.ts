import { MAX_PEERS } from './limits.js';

/** Pulls that one neighbour may have open, its own and those that it relays. One more ends its oldest. */
const WALKS_PER_NEIGHBOUR = 16;
/** New ids cost nothing, so there is a total too. One more ends the oldest of all. */
const MAX_WALKS = WALKS_PER_NEIGHBOUR * MAX_PEERS;
/** A paused iterator keeps alive every table that its map has outgrown since, so an abandoned one must go. */
const WALK_LIFETIME = 5 * 60_000;

export interface WalkOptions {
  readonly random: () => number;
  readonly runningTime: () => number;
}

/** The pulls, or the recalls, that peers are making of us. Each is one paused iterator over the pool. */
export class Walks<Walk> {
  /** By cursor, oldest first. */
  private readonly paused = new Map<number, { walk: Walk; neighbour: string; since: number }>();

  constructor(private readonly options: WalkOptions) {}

  /** Returns the cursor that resumes it. */
  pause(walk: Walk, neighbour: string): number {
    const own = [...this.paused].filter(([, other]) => other.neighbour === neighbour);
    const [oldest] = own.length >= WALKS_PER_NEIGHBOUR ? own : this.paused.size >= MAX_WALKS ? this.paused : [];
    if (oldest !== undefined) this.paused.delete(oldest[0]);
    const cursor = this.options.random();
    this.paused.set(cursor, { walk, neighbour, since: this.options.runningTime() });
    return cursor;
  }

  /** Any neighbour may bring the cursor, since the route of a relayed pull can change. */
  resume(cursor: number): Walk | undefined {
    const walk = this.paused.get(cursor)?.walk;
    this.paused.delete(cursor);
    return walk;
  }

  expire(): void {
    for (const [cursor, { since }] of this.paused) {
      if (this.options.runningTime() - since < WALK_LIFETIME) return;
      this.paused.delete(cursor);
    }
  }
}
