import { readAddress } from '../../events/index.js';
import { ADDRESS_BYTES, KEY_WORDS, type Key, newKey, parseKey } from './key.js';
import { LISTED } from './shard.js';

// Addresses travel to and from the store as bytes, since a string or a row for each would cost many times as much.

/** The revision, the list's id and the time of removal (0 for none), as big-endian 64-bit integers, then the address. */
const [REVISION, LIST, REMOVED_AT, ADDRESS] = [0, 8, 16, 24];
const RECORD_BYTES = ADDRESS + ADDRESS_BYTES;
/** Reading the clock after each address would take longer than the work. */
export const ADDRESSES_PER_STEP = 128;

/** A place in the order in which addresses were changed. */
export interface Position {
  readonly revision: number;
  readonly address: Uint8Array;
}

/** Rows of the table of addresses, in that order. */
export class Records {
  readonly length: number;
  private readonly view: DataView;

  constructor(private readonly bytes: Uint8Array) {
    this.length = bytes.length / RECORD_BYTES;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Null if there are none. */
  get end(): Position | null {
    if (this.length === 0) return null;
    const address = Uint8Array.from(this.bytes.subarray(-ADDRESS_BYTES));
    return { revision: this.numberAt(this.length - 1, REVISION), address };
  }

  list(index: number): number {
    return this.numberAt(index, LIST);
  }

  removedAt(index: number): number {
    return this.numberAt(index, REMOVED_AT) || LISTED;
  }

  readKey(index: number, key: Key): void {
    const at = index * RECORD_BYTES + ADDRESS;
    for (let word = 0; word < KEY_WORDS; word++) key[word] = this.view.getInt32(at + 4 * word);
  }

  private numberAt(index: number, field: number): number {
    const at = index * RECORD_BYTES + field;
    return this.view.getUint32(at) * 2 ** 32 + this.view.getUint32(at + 4);
  }
}

/** One after another. Throws `InputError` for what is no address. */
export function* pack(addresses: readonly string[]): Generator<void, Uint8Array> {
  const view = new DataView(new ArrayBuffer(addresses.length * ADDRESS_BYTES));
  const key = newKey();
  for (const [index, address] of addresses.entries()) {
    if (!address.startsWith('0x') || !parseKey(address, key)) parseKey(readAddress(address), key);
    for (let word = 0; word < KEY_WORDS; word++) view.setInt32(index * ADDRESS_BYTES + 4 * word, key[word] ?? 0);
    if (index % ADDRESSES_PER_STEP === 0) yield;
  }
  return new Uint8Array(view.buffer);
}
