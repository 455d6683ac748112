import { crc32 } from 'node:zlib';
import { NOT_A_DIGIT } from '../../tx/index.js';
import { DamageError } from '../errors.js';

// Every value begins with a varint. The lowest say what is special about it, and the rest are the value itself.

const [NULL, LONG, MINUS, FIRST_PLAIN] = [0, 1, 2, 3];
const PLAIN_LIMIT = 2 ** 48;
const BIG_PLAIN_LIMIT = BigInt(PLAIN_LIMIT);
const CHECKSUM_BYTES = 4;
const USUAL_ROOM = 64 * 1024;
const LOWER_DIGITS = new Uint8Array(128).fill(NOT_A_DIGIT);
for (let digit = 0; digit < 16; digit++) LOWER_DIGITS[digit.toString(16).charCodeAt(0)] = digit;

const isPlain = (value: number) => Number.isInteger(value) && value >= 0 && value < PLAIN_LIMIT;

export class ByteWriter {
  length = 0;
  private bytes = Buffer.allocUnsafeSlow(USUAL_ROOM);

  count(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.bytes[this.length++] = 0x80 | (rest & 0x7f);
    this.bytes[this.length++] = rest;
  }

  number(value: number | null): void {
    if (value === null) this.count(NULL);
    else if (isPlain(value)) this.count(FIRST_PLAIN + value);
    else if (value === -1) this.count(MINUS);
    else this.double(value);
  }

  /** A time is short if it is a little before `base`. */
  time(value: number | null, base: number): void {
    if (value === null) this.count(NULL);
    else if (isPlain(value) && isPlain(base - value)) this.count(FIRST_PLAIN + base - value);
    else this.double(value);
  }

  flag(value: boolean): boolean {
    this.count(Number(value));
    return value;
  }

  choice<T>(choices: readonly T[], value: T): void {
    this.count(choices.indexOf(value) + 1);
  }

  big(value: bigint | null): void {
    if (value === null || (value >= 0n && value < BIG_PLAIN_LIMIT)) {
      this.number(value === null ? null : Number(value));
      return;
    }
    const digits = (value < 0n ? -value : value).toString(16);
    this.count(value < 0n ? MINUS : LONG);
    this.hex(`0x${digits.length % 2 === 0 ? '' : '0'}${digits}`);
  }

  /** Any text, which takes half the room if it is whole bytes of hex. */
  hex(text: string): void {
    const start = this.length;
    if (text.length % 2 === 0 && text.startsWith('0x') && this.putDigits(text)) return;
    this.length = start;
    const length = Buffer.byteLength(text);
    this.count(2 * length);
    this.put(text, length, 'utf8');
  }

  latin1(text: string): void {
    this.count(text.length);
    this.put(text, text.length, 'latin1');
  }

  list<T>(items: readonly T[], write: (item: T) => void): void {
    this.count(items.length);
    for (const item of items) write(item);
  }

  maybe<T>(value: T | null, write: (value: T) => void): void {
    this.flag(value !== null);
    if (value !== null) write(value);
  }

  /** Adds a checksum, since SQLite has none, and starts afresh. The bytes are good until the next value is written. */
  seal(): Uint8Array {
    this.reserve(CHECKSUM_BYTES);
    const { bytes, length } = this;
    const { buffer } = bytes;
    bytes.writeUInt32LE(crc32(new Uint8Array(buffer, 0, length)), length);
    this.length = 0;
    if (bytes.length > USUAL_ROOM) this.bytes = Buffer.allocUnsafeSlow(USUAL_ROOM);
    return new Uint8Array(buffer, 0, length + CHECKSUM_BYTES);
  }

  private double(value: number): void {
    this.count(LONG);
    this.reserve(8);
    this.length = this.bytes.writeDoubleLE(value, this.length);
  }

  /** Returns whether they were all digits in lower case. For a hash, a loop costs less than a call into Node. */
  private putDigits(text: string): boolean {
    this.count(text.length - 1);
    this.reserve(text.length / 2);
    const { bytes } = this;
    let seen = 0;
    for (let at = 2; at < text.length; at += 2) {
      const high = LOWER_DIGITS[text.charCodeAt(at)] ?? NOT_A_DIGIT;
      const low = LOWER_DIGITS[text.charCodeAt(at + 1)] ?? NOT_A_DIGIT;
      seen |= high | low;
      bytes[this.length++] = (high << 4) | low;
    }
    return seen < NOT_A_DIGIT;
  }

  private put(text: string, length: number, encoding: BufferEncoding): void {
    this.reserve(length);
    this.length += this.bytes.write(text, this.length, length, encoding);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.length + more));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}

export function isSealed(bytes: Uint8Array): boolean {
  // Any bytes followed by their own CRC-32 have this one. A damaged row may have a number in place of its blob.
  return bytes instanceof Uint8Array && bytes.length > CHECKSUM_BYTES && crc32(bytes) === 0x2144df1c;
}

/** Reads what a `ByteWriter` sealed. Throws `DamageError`. */
export class ByteReader {
  private readonly bytes: Buffer;
  private readonly end: number;
  private at = 0;

  constructor(sealed: Uint8Array) {
    if (!isSealed(sealed)) throw new DamageError('a record does not match its checksum');
    this.bytes = Buffer.from(sealed.buffer, sealed.byteOffset, sealed.length);
    this.end = sealed.length - CHECKSUM_BYTES;
  }

  get hasMore(): boolean {
    return this.at < this.end;
  }

  count(): number {
    for (let value = 0, scale = 1; ; scale *= 0x80) {
      const byte = this.bytes[this.skip(1)] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  numberOrNull(): number | null {
    const tag = this.count();
    if (tag >= FIRST_PLAIN) return tag - FIRST_PLAIN;
    return tag === MINUS ? -1 : this.special(tag);
  }

  number(): number {
    return present(this.numberOrNull());
  }

  timeOrNull(base: number): number | null {
    const tag = this.count();
    return tag >= FIRST_PLAIN ? base - (tag - FIRST_PLAIN) : this.special(tag);
  }

  time(base: number): number {
    return present(this.timeOrNull(base));
  }

  flag(): boolean {
    return this.count() === 1;
  }

  choiceOrNull<T>(choices: readonly T[]): T | null {
    const place = this.count();
    return place === 0 ? null : present(choices[place - 1]);
  }

  choice<T>(choices: readonly T[]): T {
    return present(this.choiceOrNull(choices));
  }

  bigOrNull(): bigint | null {
    const tag = this.count();
    if (tag >= FIRST_PLAIN) return BigInt(tag - FIRST_PLAIN);
    if (tag === NULL) return null;
    return tag === MINUS ? -BigInt(this.hex()) : BigInt(this.hex());
  }

  big(): bigint {
    return present(this.bigOrNull());
  }

  hex(): string {
    const tag = this.count();
    if (tag % 2 === 0) return this.take(tag / 2, 'utf8');
    const text = `0x${this.take((tag - 1) / 2, 'hex')}`;
    // Reading a joined string makes V8 flatten it, and the pool keeps a great many.
    text.charCodeAt(0);
    return text;
  }

  latin1(): string {
    return this.take(this.count(), 'latin1');
  }

  list<T>(read: () => T): T[] {
    const items = new Array<T>(this.count());
    for (let index = 0; index < items.length; index++) items[index] = read();
    return items;
  }

  maybe<T>(read: () => T): T | null {
    return this.flag() ? read() : null;
  }

  private special(tag: number): number | null {
    return tag === NULL ? null : this.bytes.readDoubleLE(this.skip(8));
  }

  private take(length: number, encoding: BufferEncoding): string {
    return this.bytes.toString(encoding, this.skip(length), this.at);
  }

  private skip(length: number): number {
    if (this.at + length > this.end) throw new DamageError('a record ends early');
    this.at += length;
    return this.at - length;
  }
}

export function present<T>(value: T | null | undefined): T {
  if (value === null || value === undefined) throw new DamageError('a record lacks a part');
  return value;
}
