import type { TxFilter } from '../events/index.js';
import { isHex } from '../tx/index.js';
import { badInput, limitExceeded, quote } from './errors.js';
import { parseDuration } from './formats.js';
import type { Limits } from './limits.js';

// Checks of what GraphQL's own types let through. Where harmony has words for a mistake, the message begins with them.

/** An argument that may be left out or given as null. */
export type Optional<T> = T | null | undefined;

function hexReader(name: string, digits: number): (text: string) => string {
  return (text) => {
    const lower = text.toLowerCase();
    if (text.length === 2 + digits && isHex(lower)) return lower;
    throw badInput(`invalid ${name}: ${quote(text)} is not 0x and ${digits} hex digits`);
  };
}

export const readAddress = hexReader('address', 40);
export const readHash = hexReader('txHash', 64);
const readSelector = hexReader('selector', 8);

export function readCount(name: string, count: number): number {
  if (count < 1) throw badInput(`bad argument: ${name} is ${count}, and must be at least 1`);
  return count;
}

export function readGwei(price: number): number {
  if (price < 0) throw badInput(`bad gas price: ${price} is negative`);
  return price;
}

export function readDuration(name: string, text: string): number {
  const duration = parseDuration(text);
  if (duration === null) throw badInput(`bad argument: ${name} is ${quote(text)}, not a duration such as 10s or 1h30m`);
  return duration;
}

/** 2^256 has 78 digits. */
const UNSIGNED = /^\d{1,78}$/;
const SIGNED = /^-?\d{1,78}$/;

function readInteger(name: string, text: string, form = UNSIGNED): bigint {
  if (!form.test(text)) throw badInput(`bad argument: ${name} is ${quote(text)}, not a whole number in decimal`);
  return BigInt(text);
}

function readType(type: number): number {
  if (type < 0 || type > 255) throw badInput(`bad argument: type is ${type}, and must be from 0 to 255`);
  return type;
}

export interface FilterInput {
  readonly hash?: Optional<readonly string[]>;
  readonly from?: Optional<readonly string[]>;
  readonly to?: Optional<readonly string[]>;
  readonly address?: Optional<readonly string[]>;
  readonly selector?: Optional<readonly string[]>;
  readonly type?: Optional<readonly number[]>;
  readonly nonce?: Optional<string>;
  readonly minValue?: Optional<string>;
  readonly maxValue?: Optional<string>;
  readonly minTip?: Optional<string>;
  readonly minSources?: Optional<number>;
}

export function readFilter(input: Optional<FilterInput>, limits: Limits): TxFilter {
  const list = <T>(name: string, entries: Optional<readonly T[]>, read: (entry: T) => T) =>
    ifGiven(entries, (given) => {
      if (given.length > limits.filterEntries) {
        throw limitExceeded(`the filter's ${name} list has ${given.length} entries`, limits.filterEntries);
      }
      return new Set(given.map(read));
    });
  return {
    hash: list('hash', input?.hash, readHash),
    from: list('from', input?.from, readAddress),
    to: list('to', input?.to, readAddress),
    address: list('address', input?.address, readAddress),
    selector: list('selector', input?.selector, readSelector),
    type: list('type', input?.type, readType),
    nonce: ifGiven(input?.nonce, (text) => Number(readInteger('nonce', text))),
    minValue: ifGiven(input?.minValue, (text) => readInteger('minValue', text)),
    maxValue: ifGiven(input?.maxValue, (text) => readInteger('maxValue', text)),
    minTip: ifGiven(input?.minTip, (text) => readInteger('minTip', text, SIGNED)),
    minSources: ifGiven(input?.minSources, (count) => readCount('minSources', count)),
  };
}

function ifGiven<T, R>(value: Optional<T>, read: (value: T) => R): R | undefined {
  return value === null || value === undefined ? undefined : read(value);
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
