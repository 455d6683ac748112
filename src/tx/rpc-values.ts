import { isHex } from './hex.js';
import { TxError } from './tx.js';

// Readers for the values in a JSON-RPC transaction object. Each names the field that it could not read.

export type JsonObject = Readonly<Record<string, unknown>>;

const LONGEST_QUANTITY = 2 + 64;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function object(name: string, value: unknown): JsonObject {
  if (!isObject(value)) throw unreadable(name, value, 'an object');
  return value;
}

/** A missing list is an empty one. */
export function list(name: string, value: unknown): readonly unknown[] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) throw unreadable(name, value, 'a list');
  return value;
}

/** Hex with `0x`, in the case and with the leading zeros that it came with. */
export function quantity(name: string, value: unknown): string {
  if (typeof value === 'string' && value.length <= LONGEST_QUANTITY && isHex(value)) {
    return value === '0x' ? '0x0' : value;
  }
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return `0x${value.toString(16)}`;
  throw unreadable(name, value, 'a hex quantity');
}

/** Lower-case hex with `0x`, of exactly `byteLength` bytes if that is given. */
export function data(name: string, value: unknown, byteLength?: number): string {
  if (typeof value === 'string' && isHex(value)) {
    const fits = byteLength === undefined ? value.length % 2 === 0 : value.length === 2 + 2 * byteLength;
    if (fits) return value.toLowerCase();
  }
  throw unreadable(name, value, `${byteLength ?? 'whole'} bytes of hex`);
}

function unreadable(name: string, value: unknown, expected: string): TxError {
  const shown = value === undefined ? 'missing' : JSON.stringify(value).slice(0, 80);
  return new TxError(`${name} is ${shown}, not ${expected}`);
}
