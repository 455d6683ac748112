import { digitAt } from './hex.js';
import { LIST, LONGEST_SHORT_FORM, STRING } from './rlp-reader.js';

/** Holds nearly any transaction. A larger one gets a buffer that lasts only until the next. */
const USUAL_BYTES = 16 * 1024;
const LONGEST_HEADER = 5;
/** Up to this many digits, a loop is quicker than a call into Node's hex decoder. */
const SHORT_HEX = 64;
const ZERO = 0x30;

/** Writes RLP from `0x` hex, which is how JSON-RPC delivers every field. Bad digits give wrong bytes, not an error. */
export class RlpWriter {
  private readonly usual = Buffer.allocUnsafeSlow(USUAL_BYTES);
  private bytes = this.usual;
  private length = 0;

  /** An EIP-2718 envelope, in which type 0 is a bare list. The result is overwritten by the next call. */
  envelope(type: number, writeItems: () => void): Buffer {
    this.bytes = this.usual;
    this.length = 0;
    if (type !== 0) this.bytes[this.length++] = type;
    this.list(writeItems);
    return this.bytes.subarray(0, this.length);
  }

  list(writeItems: () => void): void {
    const start = this.length;
    writeItems();
    const size = this.length - start;
    this.reserve(0);
    if (size > 0) this.bytes.copyWithin(start + headerLengthOf(size), start, this.length);
    this.length = start;
    this.header(LIST, size);
    this.length += size;
  }

  each<T>(items: readonly T[], writeItem: (item: T) => void): void {
    this.list(() => items.forEach(writeItem));
  }

  integer(hex: string): void {
    let start = 2;
    while (start < hex.length && hex.charCodeAt(start) === ZERO) start++;
    this.digits(hex, start);
  }

  string(hex: string): void {
    this.digits(hex, 2);
  }

  /** Items that are encoded already. */
  encoded(items: Uint8Array): void {
    this.reserve(items.length);
    this.bytes.set(items, this.length);
    this.length += items.length;
  }

  private digits(hex: string, start: number): void {
    const count = hex.length - start;
    const size = (count + 1) >> 1;
    this.reserve(size);
    const standsForItself = count === 1 || (count === 2 && digitAt(hex, start) < STRING >> 4);
    if (!standsForItself) this.header(STRING, size);

    const { bytes } = this;
    let at = this.length;
    let next = start;
    this.length += size;
    if (count % 2 === 1) bytes[at++] = digitAt(hex, next++);
    if (count > SHORT_HEX) bytes.fill(0, at + bytes.write(hex.slice(next), at, 'hex'), this.length);
    else for (; next < hex.length; next += 2) bytes[at++] = (digitAt(hex, next) << 4) | digitAt(hex, next + 1);
  }

  private header(base: number, size: number): void {
    const sizeBytes = headerLengthOf(size) - 1;
    this.bytes[this.length++] = base + (sizeBytes === 0 ? size : LONGEST_SHORT_FORM + sizeBytes);
    for (let left = sizeBytes - 1; left >= 0; left--) this.bytes[this.length++] = size >>> (8 * left);
  }

  /** Makes room for that many bytes and a header. */
  private reserve(size: number): void {
    const needed = this.length + size + LONGEST_HEADER;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * needed);
  }
}

function headerLengthOf(size: number): number {
  return size <= LONGEST_SHORT_FORM ? 1 : LONGEST_HEADER - (Math.clz32(size) >> 3);
}
