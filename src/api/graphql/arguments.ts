import { parseDuration, quote } from '../../common/formats.js';
import { badInput } from '../errors.js';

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

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** What a client asks for, over either transport. */
export interface Operation {
  readonly query: string;
  readonly variables: Record<string, unknown> | undefined;
  readonly operationName: string | undefined;
}

export function readOperation(body: unknown): Operation {
  if (!isRecord(body) || typeof body.query !== 'string') {
    throw badInput('a request is a JSON object whose `query` is a GraphQL document');
  }
  const variables = body.variables ?? undefined;
  const operationName = body.operationName || undefined;
  if (variables !== undefined && !isRecord(variables)) throw badInput('`variables` must be a JSON object');
  if (operationName !== undefined && (typeof operationName !== 'string' || !/^\w{1,256}$/.test(operationName))) {
    throw badInput('`operationName` must be the name of an operation');
  }
  return { query: body.query, variables, operationName };
}
