import { TxError } from './tx.js';

// ethers' RLP allocates a hex string and an array for every item, on the hottest path we have.

export const STRING = 0x80;
export const LIST = 0xc0;
export const LONGEST_SHORT_FORM = 55;
/** The most bytes that `readUIntBE` takes. */
const LONGEST_NUMBER = 6;

/** Reads items one after another. It accepts only the shortest encoding, so that one transaction has one hash. */
export class RlpReader {
  constructor(
    private readonly bytes: Buffer,
    public position = 0,
    private readonly end = bytes.length,
  ) {}

  get done(): boolean {
    return this.position >= this.end;
  }

  list(): RlpReader {
    const start = this.advance(LIST);
    return new RlpReader(this.bytes, start, this.position);
  }

  /** Reads a list, calling `read` until it has consumed every item. */
  each<T>(read: (items: RlpReader) => T): T[] {
    const items = this.list();
    const results: T[] = [];
    while (!items.done) results.push(read(items));
    return results;
  }

  string(): Buffer {
    const start = this.advance(STRING);
    return this.bytes.subarray(start, this.position);
  }

  fixed(length: number): Buffer {
    const bytes = this.string();
    if (bytes.length !== length) throw new TxError(`a field has ${bytes.length} bytes instead of ${length}`);
    return bytes;
  }

  integerBytes(): Buffer {
    return this.bytes.subarray(this.advanceInteger(), this.position);
  }

  integer(): bigint {
    const start = this.advanceInteger();
    const size = this.position - start;
    if (size > LONGEST_NUMBER) return BigInt(`0x${this.bytes.toString('hex', start, this.position)}`);
    return size === 0 ? 0n : BigInt(this.bytes.readUIntBE(start, size));
  }

  expectEnd(): void {
    if (!this.done) throw new TxError('there are bytes after the last field');
  }

  private advanceInteger(): number {
    const start = this.advance(STRING);
    if (this.position - start > 32) throw new TxError('an integer is longer than 32 bytes');
    if (start < this.position && this.bytes[start] === 0) throw new TxError('an integer has a leading zero');
    return start;
  }

  /** Moves past one item, and returns where its payload starts. */
  private advance(base: number): number {
    const first = this.bytes[this.position];
    if (first === undefined || this.done) throw new TxError('a field is missing');
    if (first >= LIST !== (base === LIST)) throw new TxError(`expected an RLP ${base === LIST ? 'list' : 'string'}`);
    if (first < STRING) return this.position++;

    let start = this.position + 1;
    let length = first - base;
    if (length > LONGEST_SHORT_FORM) {
      const size = length - LONGEST_SHORT_FORM;
      if (size > 4 || start + size > this.end) throw new TxError('a field is cut short');
      length = this.bytes.readUIntBE(start, size);
      if (this.bytes[start] === 0 || length <= LONGEST_SHORT_FORM) throw new TxError('a length is padded');
      start += size;
    }
    if (start + length > this.end) throw new TxError('a field is cut short');
    if (first === STRING + 1 && this.bytes.readUInt8(start) < STRING) throw new TxError('a single byte is padded');
    this.position = start + length;
    return start;
  }
}
