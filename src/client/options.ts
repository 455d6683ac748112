import { closest } from 'fastest-levenshtein';
import { quote } from '../common/formats.js';
import { MempoolError } from './errors.js';
import type { TxFilter } from './types.js';

/** Every key of a type of options, so that the compiler tells when one is added. */
export type Names<Options> = Readonly<Record<keyof Options, true>>;

const FILTER: Names<TxFilter> = {
  hash: true,
  from: true,
  to: true,
  address: true,
  party: true,
  token: true,
  list: true,
  nonce: true,
  selector: true,
  type: true,
  minValue: true,
  maxValue: true,
  minTip: true,
  minSources: true,
};

/** Throws at an option that `method` does not know. To pass over it would be to follow, or wait for, the wrong thing. */
export function checkOptions<Options extends object>(method: string, options: Options, names: Names<Options>): void {
  const known = Object.keys(names);
  const inFilter = known.includes('filter') ? Object.keys(FILTER) : [];

  function check(what: string, given: object, allowed: readonly string[], prefix: string): void {
    const list = `{ ${allowed.join(', ')} }`;
    if (!holdsOptions(given)) throw new MempoolError('BAD_INPUT', `${method} takes its ${what} as an object: ${list}`);
    const unknown = Object.keys(given).find((key) => !allowed.includes(key));
    if (unknown === undefined) return;
    // A name in the wrong place is the likeliest mistake, so the nearest is sought in both.
    const name = closest(unknown, [...allowed, ...inFilter, ...known.filter((option) => option !== 'filter')]);
    const nearest = inFilter.includes(name) ? `filter.${name}` : name;
    throw new MempoolError(
      'BAD_INPUT',
      `${method} has no option ${quote(prefix + unknown)}: the nearest is "${nearest}". It takes its ${what} as ${list}`,
    );
  }

  check('options', options, known, '');
  if ('filter' in options) check('filter', options.filter ?? {}, inFilter, 'filter.');
}

/** A list, a `Map`, a promise and a bare signal have no wrong key to give them away, and would pass for no options. */
function holdsOptions(value: unknown): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    ![Symbol.iterator, 'then', 'throwIfAborted'].some((key) => key in value)
  );
}

/** A node checks only the part that it is sent, and by then the earlier parts have been stored. */
export function checkAddresses(method: string, addresses: readonly string[]): void {
  if (!Array.isArray(addresses)) throw new MempoolError('BAD_INPUT', `${method} takes its addresses as an array`);
  const at = addresses.findIndex((address) => !/^0x[\da-f]{40}$/i.test(address));
  if (at >= 0) throw new MempoolError('BAD_INPUT', `invalid address at index ${at}: ${quote(String(addresses[at]))}`);
}

/** JSON would turn one into null, which is no time at all. */
export function isInvalidDate(time: Date | string | undefined): boolean {
  return time instanceof Date && Number.isNaN(time.getTime());
}
