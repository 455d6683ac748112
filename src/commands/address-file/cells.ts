// What one cell of a file may hold: an address, something that was meant for one, or other text.

import { quote } from '../../common/formats.js';

/** An address, give or take a typo or its `0x`, or the number that a spreadsheet makes of one. A hash is too long. */
export const NEAR_ADDRESS = /\b(?:[0o]x[a-z\d]{30,50}|[\da-f]{40}|\d(?:[.,]\d+)?e\+4[5-8])\b/gi;

const ADDRESS = /^0x[\da-f]{40}$/i;
const ADDRESSES = /\b0x[\da-f]{40}\b/gi;
const HASH = /^0x[\da-f]{64}$/i;
const ADDRESS_HEADER = /^(?:\w+[ _-]?)?(?:addr(?:ess)?|adresse|wallet)$/i;
const BESIDE_SEPARATOR = /[\t;,|]0x[\da-f]{40}(?:[\t;,|]|$)/i;
const EXPONENT = /^\d(?:[.,]\d+)?e\+\d+$/i;
const STARTS_NEAR_ADDRESS = new RegExp(`^${NEAR_ADDRESS.source}`, 'i');
/** No title or header looks like these, so a row that has one is data, even as the first. */
const ATTEMPT =
  /^(?:[0o]x[\da-f]{2}|0x$|0x\w+$|\S+\.eth$|#?n\/a$|null$|none$|tbd$|#\w+[!?]$|(?=\D*\d)[a-z\d]{25,}$)|^\S*[\da-f]{16}\S*$/i;

export const isAddress = (cell: string): boolean => ADDRESS.test(cell);
export const isHash = (cell: string): boolean => HASH.test(cell);
export const isAddressHeader = (cell: string): boolean => ADDRESS_HEADER.test(cell);
/** Whether it is itself a row, with another separator than the file's. */
export const holdsRow = (cell: string): boolean => BESIDE_SEPARATOR.test(cell);
export const isNearAddress = (cell: string): boolean => STARTS_NEAR_ADDRESS.test(cell);
export const isAttempt = (cell: string): boolean => isNearAddress(cell) || EXPONENT.test(cell) || ATTEMPT.test(cell);
export const mentionsAddress = (cell: string): boolean => cell.search(NEAR_ADDRESS) >= 0;
export const addressesIn = (cell: string): string[] => cell.match(ADDRESSES) ?? [];

/** Takes off what keeps a spreadsheet from reading a value as a number, `="…"` or `'…`, and any quotes that are left. */
export const unwrap = (cell: string): string => cell.trim().replace(/^=?["'“‘]\s*(\w+)\s*["'”’]?$/, '$1');

/** Why a cell is no address. It completes "Line 3 of a.csv …". */
export function faultOf(cell: string): string {
  if (cell === '') return 'has other data, but no address';
  // It may as well be a private key.
  if (/^(0x)?[\da-f]{64}$/i.test(cell)) return `has ${quote(`${cell.slice(0, 10)}…`)}, which is as long as a hash`;
  return `has ${quote(cell)}, which ${reasonOf(cell)}`;
}

function reasonOf(cell: string): string {
  const { length } = addressesIn(cell);
  if (length > 1) return 'is several addresses; put each on a line of its own';
  if (length === 1) return 'is an address with other text; give the address a cell of its own';
  if (EXPONENT.test(cell)) return 'is what a spreadsheet makes of an address; export the column again as text';
  if (/^[\da-f]{40}$/i.test(cell)) return 'lacks its 0x';
  if (isAddressHeader(cell)) return 'looks like a header; to begin below it, give it as --column';
  if (!/^0x/i.test(cell)) return 'is not 0x and 40 hex digits';
  const stray = /[^\da-f]/iu.exec(cell.slice(2))?.[0];
  return stray ? `has ${quote(stray)} among its hex digits` : `has ${cell.length - 2} hex digits and not 40`;
}
