import { RpcError } from './errors.js';
import { isObject, type JsonObject } from './json.js';

export { toQuantity } from '../../common/json.js';

// Readers for the values in a result. Each names what it could not read.

const QUANTITY = /^(0x[0-9a-f]{1,64}|\d{1,78})$/i;
const HASH = /^0x[0-9a-f]{64}$/i;

export function isHash(value: unknown): value is string {
  return typeof value === 'string' && HASH.test(value);
}

export function readHash(name: string, value: unknown): string {
  if (!isHash(value)) throw unreadable(name, value, 'a hash');
  return value.toLowerCase();
}

export function readBigInt(name: string, value: unknown): bigint {
  const text = typeof value === 'number' ? String(value) : value;
  if (typeof text !== 'string' || !QUANTITY.test(text)) throw unreadable(name, value, 'a quantity');
  return BigInt(text);
}

export function readNumber(name: string, value: unknown): number {
  return Number(readBigInt(name, value));
}

export function readObject(name: string, value: unknown): JsonObject {
  if (!isObject(value)) throw unreadable(name, value, 'an object');
  return value;
}

export function readList(name: string, value: unknown): readonly unknown[] {
  if (!Array.isArray(value)) throw unreadable(name, value, 'a list');
  return value;
}

// The value itself is left out, since an endpoint may put anything there, our own URL included.
function unreadable(name: string, value: unknown, expected: string): RpcError {
  return new RpcError(
    'unreadable',
    `${name} is ${value === undefined || value === null ? 'missing' : `not ${expected}`}`,
  );
}
