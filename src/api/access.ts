import { createHash, timingSafeEqual } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import { ApiError } from './errors.js';
import { RateLimit } from './rate-limit.js';

const SCHEMES = /^(?:bearer +(.*)|basic +(.*))$/is;

/** The optional token and the optional request rate, the same for HTTP and WebSockets. */
export class Access {
  private readonly tokenDigest: Buffer | null;
  private readonly rateLimit: RateLimit | null;

  constructor(token: string | null, rate: number | null) {
    this.tokenDigest = token === null ? null : digestOf(token);
    this.rateLimit = rate === null ? null : new RateLimit('requests', rate);
  }

  get needsToken(): boolean {
    return this.tokenDigest !== null;
  }

  /** `authorization` is the header's value: the token as a bearer's, or as the password of any user. */
  admits(authorization: unknown): boolean {
    if (this.tokenDigest === null) return true;
    const [, bearer, basic] = (typeof authorization === 'string' && SCHEMES.exec(authorization)) || [];
    if (basic === undefined) return bearer !== undefined && this.isToken(bearer);
    const password = /:(.*)$/s.exec(Buffer.from(basic, 'base64').toString())?.[1];
    return password !== undefined && this.isTokenInUrl(password);
  }

  /** Some clients send a part of their URL still percent-encoded. */
  isTokenInUrl(text: string): boolean {
    return this.isToken(text) || this.isToken(percentDecode(text));
  }

  /** Counts a request, and returns the error if it is one too many. */
  overRate(client: string | undefined = '', now = performance.now()): ApiError | null {
    return this.rateLimit?.over(client, now) ?? null;
  }

  private isToken(text: string): boolean {
    return this.tokenDigest !== null && timingSafeEqual(digestOf(text), this.tokenDigest);
  }
}

export function unauthenticated(): ApiError {
  return new ApiError('UNAUTHENTICATED', 'this node needs its API token, as `Authorization: Bearer <token>`');
}

/** For a protocol that also takes it in the URL. */
export function unauthenticatedInUrl(): ApiError {
  const { code, message } = unauthenticated();
  return new ApiError(code, `${message}, as the password in the URL, or as the last segment of its path`);
}

/** Digests have one length, so comparing them tells nothing of the token's. */
function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
