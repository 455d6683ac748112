import { createHash, timingSafeEqual } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import { ApiError } from './errors.js';
import { RateLimit } from './rate-limit.js';

const SCHEMES = /^(?:bearer +(.*)|basic +(.*))$/is;

/** The optional tokens and the optional request rate, the same for HTTP and WebSockets. */
export class Access {
  /** Of the tokens that admit a client. None if any client is admitted. */
  private readonly digests: readonly Buffer[];
  private readonly adminDigests: readonly Buffer[];
  private readonly rateLimit: RateLimit | null;

  constructor(token: string | null, rate: number | null, adminToken: string | null = null) {
    this.adminDigests = adminToken === null ? [] : [digestOf(adminToken)];
    this.digests = token === null ? [] : [digestOf(token), ...this.adminDigests];
    this.rateLimit = rate === null ? null : new RateLimit('requests', rate);
  }

  get needsToken(): boolean {
    return this.digests.length > 0;
  }

  /** `authorization` is the header's value: the token as a bearer's, or as the password of any user. */
  admits(authorization: unknown): boolean {
    return !this.needsToken || hasToken(this.digests, authorization);
  }

  isTokenInUrl(text: string): boolean {
    return isTokenInUrl(this.digests, text);
  }

  /** Throws unless one of these headers has the admin token. */
  requireAdmin(...authorizations: unknown[]): void {
    if (authorizations.some((authorization) => hasToken(this.adminDigests, authorization))) return;
    const why = this.adminDigests.length === 0 ? 'and this node has none set' : 'as `Authorization: Bearer <token>`';
    throw new ApiError('UNAUTHENTICATED', `lists and webhooks need the node's AdminToken, ${why}`);
  }

  /** Counts a request, and returns the error if it is one too many. */
  overRate(client: string | undefined = '', now = performance.now()): ApiError | null {
    return this.rateLimit?.over(client, now) ?? null;
  }
}

function hasToken(digests: readonly Buffer[], authorization: unknown): boolean {
  const [, bearer, basic] = (typeof authorization === 'string' && SCHEMES.exec(authorization)) || [];
  if (basic === undefined) return bearer !== undefined && isToken(digests, bearer);
  const password = /:(.*)$/s.exec(Buffer.from(basic, 'base64').toString())?.[1];
  return password !== undefined && isTokenInUrl(digests, password);
}

/** Some clients send a part of their URL still percent-encoded. */
function isTokenInUrl(digests: readonly Buffer[], text: string): boolean {
  return isToken(digests, text) || isToken(digests, percentDecode(text));
}

function isToken(digests: readonly Buffer[], text: string): boolean {
  const given = digestOf(text);
  return digests.some((digest) => timingSafeEqual(given, digest));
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
