import { parseDuration, quote } from '../../common/formats.js';
import { isRecord } from '../../common/json.js';
import { type Optional, readCount } from '../../events/index.js';
import { ApiError, badInput, limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { checkVariableLimits } from './input-limits.js';

// Checks of what GraphQL's own types let through. Where harmony has words for a mistake, the message begins with them.

export function readGwei(price: number): number {
  if (price < 0) throw badInput(`bad gas price: ${price} is negative`);
  return price;
}

export function readDuration(name: string, text: string): number {
  const duration = parseDuration(text);
  if (duration === null) throw badInput(`bad argument: ${name} is ${quote(text)}, not a duration such as 10s or 1h30m`);
  return duration;
}

export function readPageSize(first: Optional<number>, limit: number): number {
  const size = readCount('first', first ?? 100);
  if (size > limit) throw limitExceeded(`a page of ${size} is too large`, limit);
  return size;
}

/** A time with no zone is refused, since it would mean whatever the node's own zone makes of it. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d))?$/;

export function readTime(name: string, text: Optional<string>): number | null {
  if (text === null || text === undefined) return null;
  const day = ISO_TIME.exec(text)?.[1];
  const time = Date.parse(text);
  // `Date` would take the 30th of February for a day in March.
  if (day !== undefined && !Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw badInput(`bad argument: ${name} is ${quote(text)}, not a time such as 2025-01-31T12:00:00Z`);
}

/** What a client asks for, over either transport. */
export interface Operation {
  readonly query: string;
  readonly variables: Record<string, unknown> | undefined;
  readonly operationName: string | undefined;
}

export function readOperation(body: unknown, limits: Limits): Operation {
  if (isRecord(body) && !body.query && isRecord(body.extensions) && body.extensions.persistedQuery) {
    // Apollo and urql know these words, and send whole documents from then on.
    throw new ApiError('PERSISTED_QUERY_NOT_SUPPORTED', 'PersistedQueryNotSupported');
  }
  if (!isRecord(body) || typeof body.query !== 'string') {
    throw badInput('a request is a JSON object whose `query` is a GraphQL document');
  }
  const variables = body.variables ?? undefined;
  const operationName = body.operationName || undefined;
  if (variables !== undefined && !isRecord(variables)) throw badInput('`variables` must be a JSON object');
  if (operationName !== undefined && (typeof operationName !== 'string' || !/^\w{1,256}$/.test(operationName))) {
    throw badInput('`operationName` must be the name of an operation');
  }
  if (variables !== undefined) checkVariableLimits(variables, limits);
  return { query: body.query, variables, operationName };
}
