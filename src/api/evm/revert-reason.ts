import { isRecord } from '../../common/json.js';
import { abiStringOf, isBytes, visibleText, wordAt } from './text.js';

const MAX_REASON = 256;
const ERROR = '0x08c379a0';
const PANIC = '0x4e487b71';
/** Of a custom error's arguments, which is three words. */
const SHOWN_DIGITS = 192;

/** Solidity's codes. */
const PANICS = new Map([
  [0x01, 'an assertion failed'],
  [0x11, 'arithmetic overflow or underflow'],
  [0x12, 'division by zero'],
  [0x21, 'a value is not in its enum'],
  [0x22, 'a byte array in storage is corrupt'],
  [0x31, 'pop from an empty array'],
  [0x32, 'an index is out of bounds'],
  [0x41, 'too much memory'],
  [0x51, 'a call to an unset function'],
]);

/** What clients say of any revert. */
const NO_NEWS = /^(execution )?(reverted|failed)\.?$/i;

/** Why one call of `eth_simulateV1` failed. Null if neither the contract nor the Ethereum node says. */
export function revertReasonOf({ error, returnData }: Readonly<Record<string, unknown>>): string | null {
  const { data, message } = isRecord(error) ? error : { data: null, message: null };
  // geth has the bytes in the error, and others in `returnData`.
  const bytes = [data, returnData].filter(isBytes).find((one) => one !== '0x');
  if (bytes !== undefined) return reasonIn(bytes);
  return typeof message === 'string' && !NO_NEWS.test(message) ? visibleText(message, MAX_REASON) : null;
}

function reasonIn(bytes: string): string | null {
  const [selector, digits] = [bytes.slice(0, ERROR.length).toLowerCase(), bytes.slice(ERROR.length)];
  const text = selector === ERROR ? abiStringOf(digits) : null;
  if (text !== null) return visibleText(text, MAX_REASON);
  const code = selector === PANIC ? wordAt(digits, 0) : null;
  if (code !== null) return `panic 0x${code.toString(16)}: ${PANICS.get(Number(code)) ?? 'an unknown code'}`;
  const shown = digits.length > SHOWN_DIGITS ? `${digits.slice(0, SHOWN_DIGITS)}…` : digits;
  return digits === '' ? `custom error ${selector}` : `custom error ${selector}: 0x${shown}`;
}
