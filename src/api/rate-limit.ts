import { LRUCache } from 'lru-cache';
import { type ApiError, limitExceeded } from './errors.js';

/** Clients whose rate is tracked. Past it the one silent for longest is forgotten, and starts afresh. */
const MAX_CLIENTS = 50_000;

/** So many a second for each client. A second's worth may come at once. */
export class RateLimit {
  /** For each client, the time at which its allowance will be whole again. */
  private readonly restoredAt = new LRUCache<string, number>({ maxSize: MAX_CLIENTS, sizeCalculation: () => 1 });

  constructor(
    private readonly what: string,
    private readonly rate: number,
  ) {}

  /** Counts one, and returns the error if it is one too many. */
  over(client = '', now = performance.now()): ApiError | null {
    const cost = 1000 / this.rate;
    const owed = Math.max(0, (this.restoredAt.get(client) ?? now) - now);
    if (owed > Math.max(0, 1000 - cost) + 1e-6) return limitExceeded(`too many ${this.what}`, `${this.rate} a second`);
    this.restoredAt.set(client, now + owed + cost);
    return null;
  }
}
