import { createHash, timingSafeEqual } from 'node:crypto';
import { ApiError } from './errors.js';
import { RateLimit } from './rate-limit.js';

/** The optional token and the optional request rate, the same for HTTP and WebSockets. */
export class Access {
  private readonly tokenDigest: Buffer | null;
  private readonly rateLimit: RateLimit | null;

  constructor(token: string | null, rate: number | null) {
    this.tokenDigest = token === null ? null : digestOf(token);
    this.rateLimit = rate === null ? null : new RateLimit('requests', rate);
  }

  /** `authorization` is the header's value. */
  admits(authorization: unknown): boolean {
    if (this.tokenDigest === null) return true;
    const token = typeof authorization === 'string' ? /^bearer +(.*)$/is.exec(authorization)?.[1] : undefined;
    return token !== undefined && timingSafeEqual(digestOf(token), this.tokenDigest);
  }

  /** Counts a request, and returns the error if it is one too many. */
  overRate(client: string | undefined = '', now = performance.now()): ApiError | null {
    return this.rateLimit?.over(client, now) ?? null;
  }
}

export function unauthenticated(): ApiError {
  return new ApiError('UNAUTHENTICATED', 'this node needs its API token, as `Authorization: Bearer <token>`');
}

/** Digests have one length, so comparing them tells nothing of the token's. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
