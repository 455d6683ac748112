import { digitAt, NOT_A_DIGIT } from '../../tx/index.js';

export const KEY_WORDS = 5;
export const ADDRESS_BYTES = 4 * KEY_WORDS;

/** An address as big-endian words. One is used again and again, so that a look-up allocates nothing. */
export type Key = Int32Array;

export const newKey = (): Key => new Int32Array(KEY_WORDS);

/** False if the text is no address. */
export function parseKey(address: string, key: Key): boolean {
  if (address.length !== 2 + 2 * ADDRESS_BYTES) return false;
  let seen = 0;
  for (let word = 0, at = 2; word < KEY_WORDS; word++) {
    let value = 0;
    for (const end = at + 8; at < end; at++) {
      const digit = digitAt(address, at);
      seen |= digit;
      value = (value << 4) | digit;
    }
    key[word] = value;
  }
  return seen < NOT_A_DIGIT;
}

export function addressOf(key: Key): string {
  return key.reduce((text, word) => text + (word >>> 0).toString(16).padStart(8, '0'), '0x');
}

/** Every bit of the key that begins at `at` moves every bit of this, so addresses that are nearly alike spread well. */
export function hashOf(words: Int32Array, at: number, seed: number): number {
  let hash = seed;
  for (let word = 0; word < KEY_WORDS; word++) {
    hash = Math.imul(hash ^ (words[at + word] ?? 0), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return hash;
}
