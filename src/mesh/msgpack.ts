import { decode } from '@msgpack/msgpack';
import { messageOf, WireError } from './errors.js';

// Readers for MessagePack that nobody vouches for. Each throws `WireError`, naming the field.

export type Fields = Readonly<Record<string, unknown>>;

/** The decoder allocates a list as soon as it reads its length, so a few nested ones could claim gigabytes. */
const MAX_VALUES = 32_768;

export function unpack(bytes: Uint8Array, maxBytes: number): Fields {
  if (bytes.length > maxBytes) throw new WireError(`a message has ${bytes.length} bytes, over ${maxBytes}`);
  let value: unknown;
  try {
    countValues(asBuffer(bytes));
    value = decode(bytes);
  } catch (cause) {
    throw new WireError(`a message is not readable MessagePack: ${messageOf(cause)}`, { cause });
  }
  if (!isFields(value)) throw new WireError('a message is not a map');
  return value;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** Walks the headers without allocating, and throws if they promise too many values. */
function countValues(bytes: Buffer): void {
  let at = 0;
  const length = (width: number): number => {
    at += width;
    return bytes.readUIntBE(at - width, width);
  };
  for (let seen = 0, promised = 1; seen < promised; seen++) {
    const head = length(1);
    let payload = 0;
    if (head < 0x80 || head >= 0xe0) continue;
    if (head < 0x90)
      promised += 2 * (head - 0x80); // fixmap
    else if (head < 0xa0)
      promised += head - 0x90; // fixarray
    else if (head < 0xc0)
      payload = head - 0xa0; // fixstr
    else if (head < 0xc4)
      continue; // nil, false, true
    else if (head < 0xc7)
      payload = length(1 << (head - 0xc4)); // bin
    else if (head < 0xca)
      payload = length(1 << (head - 0xc7)) + 1; // ext
    else if (head < 0xcc)
      payload = 4 << (head - 0xca); // float
    else if (head < 0xd4)
      payload = 1 << (head % 4); // uint, int
    else if (head < 0xd9)
      payload = (1 << (head - 0xd4)) + 1; // fixext
    else if (head < 0xdc)
      payload = length(1 << (head - 0xd9)); // str
    else if (head < 0xde)
      promised += length(2 << (head - 0xdc)); // array
    else promised += 2 * length(2 << (head - 0xde)); // map
    at += payload;
    if (promised > MAX_VALUES) throw new RangeError(`it has over ${MAX_VALUES} values`);
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function count(name: string, value: unknown): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return value;
  throw new WireError(`${name} is not a whole number`);
}

export function flag(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw new WireError(`${name} is not true or false`);
}

export function text(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw new WireError(`${name} is not text`);
}

export function binary(name: string, value: unknown, length?: number): Uint8Array {
  if (value instanceof Uint8Array && value.length === (length ?? value.length)) return value;
  throw new WireError(`${name} is not ${length ?? 'a string of'} bytes`);
}

export function list(name: string, value: unknown, maxLength = MAX_VALUES): readonly unknown[] {
  if (!Array.isArray(value)) throw new WireError(`${name} is not a list`);
  if (value.length > maxLength) throw new WireError(`${name} has ${value.length} entries, over ${maxLength}`);
  return value;
}

export function optional<T>(read: (name: string, value: unknown) => T, name: string, value: unknown): T | null {
  return value === null || value === undefined ? null : read(name, value);
}
