import { quote } from '../../common/formats.js';
import { isRecord } from '../../common/json.js';
import { InputError, readAddress, readHash } from '../../events/index.js';
import { invalidParams } from './errors.js';

/** Each reader throws `InputError`, which `argument` words as geth does. */
export type Reader<T> = (value: unknown) => T;

const QUANTITY = /^0x[0-9a-f]{1,64}$/i;

export function expectAtMost(count: number, params: readonly unknown[]): void {
  if (params.length > count) throw invalidParams(`too many arguments, want at most ${count}`);
}

export function argument<T>(params: readonly unknown[], at: number, read: Reader<T>): T {
  try {
    return read(params[at]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const isMissing = params[at] === undefined;
    throw invalidParams(
      isMissing ? `missing value for required argument ${at}` : `invalid argument ${at}: ${error.message}`,
    );
  }
}

/** The only argument. */
export function sole<T>(params: readonly unknown[], read: Reader<T>): T {
  expectAtMost(1, params);
  return argument(params, 0, read);
}

export function malformed(message: string): InputError {
  return new InputError('malformed', message);
}

export function text(what: string): Reader<string> {
  return (value) => {
    if (typeof value !== 'string') throw malformed(`${what} must be a string`);
    return value;
  };
}

export const address: Reader<string> = (value) => readAddress(text('an address')(value));

export const hash: Reader<string> = (value) => readHash(text('a hash')(value));

export const nonce: Reader<number> = (value) => {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return value;
  if (typeof value === 'string' && QUANTITY.test(value)) return Number(value);
  throw malformed('a nonce must be a hex quantity, such as "0x1f"');
};

/** False if it is left out. */
export function flag(what: string): Reader<boolean> {
  return (value = null) => {
    if (value !== null && typeof value !== 'boolean') throw malformed(`${what} must be true or false`);
    return value ?? false;
  };
}

/** An unknown key is refused, since a misspelt filter would pass everything. */
export function options(value: unknown, ...known: string[]): Record<string, unknown> {
  const given = value ?? {};
  if (!isRecord(given)) throw malformed(`expected an object with ${known.join(', ')}`);
  const stray = Object.keys(given).find((key) => !known.includes(key));
  if (stray !== undefined) throw malformed(`${quote(stray)} is not one of ${known.join(', ')}`);
  return given;
}
