import { createHash, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { ApiError, limitExceeded } from './errors.js';

/** Clients whose rate is tracked. Past it the one silent for longest is forgotten, and starts afresh. */
const MAX_CLIENTS = 50_000;

/** The optional token and the optional request rate, the same for HTTP and WebSockets. */
export class Access {
  private readonly tokenDigest: Buffer | null;
  /** For each client, the time at which its allowance will be whole again. */
  private readonly restoredAt = new LRUCache<string, number>({ maxSize: MAX_CLIENTS, sizeCalculation: () => 1 });

  constructor(
    token: string | null,
    private readonly rate: number | null,
  ) {
    this.tokenDigest = token === null ? null : digestOf(token);
  }

  /** `authorization` is the header's value. */
  admits(authorization: unknown): boolean {
    if (this.tokenDigest === null) return true;
    const token = typeof authorization === 'string' ? /^bearer +(.*)$/is.exec(authorization)?.[1] : undefined;
    return token !== undefined && timingSafeEqual(digestOf(token), this.tokenDigest);
  }

  /** Counts a request, and returns the error if it is one too many. A second's worth may come at once. */
  overRate(client: string | undefined = '', now = performance.now()): ApiError | null {
    if (this.rate === null) return null;
    const cost = 1000 / this.rate;
    const owed = Math.max(0, (this.restoredAt.get(client) ?? now) - now);
    if (owed > Math.max(0, 1000 - cost) + 1e-6) return limitExceeded('too many requests', `${this.rate} a second`);
    this.restoredAt.set(client, now + owed + cost);
    return null;
  }
}

export function unauthenticated(): ApiError {
  return new ApiError('UNAUTHENTICATED', 'this node needs its API token, as `Authorization: Bearer <token>`');
}

/** Digests have one length, so comparing them tells nothing of the token's. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
