import { LRUCache } from 'lru-cache';
import type { FilterId } from './filter-id.js';

/** Past this, the filter that was polled longest ago counts as idle. */
const POLLS_KEPT = 100_000;

/** When each filter of the mesh was last polled, as far as this node has heard. */
export class RecentPolls {
  private readonly startedAt = performance.now();
  private readonly times = new LRUCache<string, number>({ maxSize: POLLS_KEPT, sizeCalculation: () => 1 });

  get uptime(): number {
    return performance.now() - this.startedAt;
  }

  note(id: string): void {
    this.times.set(id, performance.now());
  }

  /** How long it has been idle at the least. It may have been polled just before this node started. */
  idleTimeOf({ id, createdAt }: FilterId): number {
    return Math.min(performance.now() - (this.times.peek(id) ?? this.startedAt), Date.now() - createdAt);
  }
}
