import { quote } from '../common/formats.js';
import type { AddressLists } from './address-list.js';
import type { TxFilter } from './filter.js';
import { InputError, type Optional, readAddress, readCount, readHash, readSelector } from './input.js';

/** 2^256 has 78 digits. */
const UNSIGNED = /^\d{1,78}$/;
const SIGNED = /^-?\d{1,78}$/;

function readInteger(name: string, text: string, form = UNSIGNED): bigint {
  if (!form.test(text))
    throw new InputError('malformed', `bad argument: ${name} is ${quote(text)}, not a whole number in decimal`);
  return BigInt(text);
}

export function readNonce(text: string): number {
  return Number(readInteger('nonce', text));
}

function readType(type: number): number {
  if (type < 0 || type > 255)
    throw new InputError('malformed', `bad argument: type is ${type}, and must be from 0 to 255`);
  return type;
}

export interface FilterInput {
  readonly hash?: Optional<readonly string[]>;
  readonly from?: Optional<readonly string[]>;
  readonly to?: Optional<readonly string[]>;
  readonly address?: Optional<readonly string[]>;
  readonly party?: Optional<readonly string[]>;
  readonly token?: Optional<readonly string[]>;
  readonly list?: Optional<string>;
  readonly selector?: Optional<readonly string[]>;
  readonly type?: Optional<readonly number[]>;
  readonly nonce?: Optional<string>;
  readonly minValue?: Optional<string>;
  readonly maxValue?: Optional<string>;
  readonly minTip?: Optional<string>;
  readonly minSources?: Optional<number>;
}

/** Throws `InputError`. `maxEntries` bounds each list. */
export function readFilter(
  input: Optional<FilterInput>,
  maxEntries: number,
  lists: Pick<AddressLists, 'get'>,
): TxFilter {
  const list = <T>(name: string, entries: Optional<readonly T[]>, read: (entry: T) => T) =>
    ifGiven(entries, (given) => {
      if (given.length > maxEntries) {
        throw new InputError(
          'tooLarge',
          `the filter's ${name} list has ${given.length} entries: the limit is ${maxEntries}`,
        );
      }
      return new Set(given.map(read));
    });
  return {
    hash: list('hash', input?.hash, readHash),
    from: list('from', input?.from, readAddress),
    to: list('to', input?.to, readAddress),
    address: list('address', input?.address, readAddress),
    party: list('party', input?.party, readAddress),
    token: list('token', input?.token, readAddress),
    list: ifGiven(input?.list, (name) => lists.get(name)),
    selector: list('selector', input?.selector, readSelector),
    type: list('type', input?.type, readType),
    nonce: ifGiven(input?.nonce, readNonce),
    minValue: ifGiven(input?.minValue, (text) => readInteger('minValue', text)),
    maxValue: ifGiven(input?.maxValue, (text) => readInteger('maxValue', text)),
    minTip: ifGiven(input?.minTip, (text) => readInteger('minTip', text, SIGNED)),
    minSources: ifGiven(input?.minSources, (count) => readCount('minSources', count)),
  };
}

function ifGiven<T, R>(value: Optional<T>, read: (value: T) => R): R | undefined {
  return value === null || value === undefined ? undefined : read(value);
}
