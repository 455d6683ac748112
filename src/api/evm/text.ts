import { isHex } from '../../tx/index.js';

// What contracts return. Anybody can write it, so only a bounded part is decoded, and only what can be seen is kept.

export const WORD_DIGITS = 64;
/** Of a string. The rest is never decoded. */
const MAX_TEXT_BYTES = 1024;
/** U+2800 is the blank Braille pattern. */
const INVISIBLE = /[\p{C}\p{Default_Ignorable_Code_Point}\u2800]/gu;
/** A tall stack of accents covers the lines around it. */
const STACKED_MARKS = /(\p{M}{2})\p{M}+/gu;

export function isBytes(value: unknown): value is string {
  return typeof value === 'string' && value.length % 2 === 0 && isHex(value);
}

/** The ABI word that starts at this digit of bare hex. Null past the end. */
export function wordAt(digits: string, at: number): bigint | null {
  return at + WORD_DIGITS <= digits.length ? BigInt(`0x${digits.slice(at, at + WORD_DIGITS)}`) : null;
}

/** The start of an ABI-encoded `string`, from bare hex. Null if it is not one. */
export function abiStringOf(digits: string): string | null {
  const lengthAt = 2 * Number(wordAt(digits, 0) ?? Infinity);
  const start = lengthAt + WORD_DIGITS;
  const end = start + 2 * Number(wordAt(digits, lengthAt) ?? Infinity);
  return end <= digits.length ? utf8Of(digits.slice(start, end)) : null;
}

/** Null unless the bare hex is UTF-8. */
export function utf8Of(digits: string): string | null {
  const bytes = Buffer.from(digits.slice(0, 2 * MAX_TEXT_BYTES), 'hex');
  try {
    // As a stream, so that our own cut may fall within a character.
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: digits.length > 2 * MAX_TEXT_BYTES });
  } catch {
    return null;
  }
}

/** One line of at most `length` characters. Null if nothing is left. */
export function visibleText(text: string, length: number): string | null {
  const line = text
    .slice(0, MAX_TEXT_BYTES)
    .replace(/[\t\n\r]/g, ' ')
    .replace(INVISIBLE, '')
    .replace(STACKED_MARKS, '$1')
    .replace(/\s+/g, ' ');
  return [...line.trim()].slice(0, length).join('').trim() || null;
}
