import type { EventKind, TxFilter } from '../client/index.js';
import { kinds, SettingsError } from '../config/index.js';
import { EVENT_KINDS } from '../pool/types.js';
import type { DescribedFlag, Flags } from './flags.js';

const DECIMALS: Record<string, number> = { wei: 0, gwei: 9, eth: 18 };

export const FILTER_FLAGS: readonly DescribedFlag[] = [
  { name: 'kind', about: 'Kinds of event, such as pending,replaced,confirmed,dropped.' },
  { name: 'hash', about: 'Transaction hashes.' },
  { name: 'from', about: 'Senders.' },
  { name: 'to', about: 'Recipients. That of a token transfer is the contract, so see --party.' },
  { name: 'address', about: 'Senders or recipients. It misses tokens that are sent to them, so see --party.' },
  { name: 'party', about: 'Senders, recipients, or either side of a transfer of ether or tokens.' },
  { name: 'list', about: 'As --party, with the addresses of one watch list.' },
  { name: 'token', about: 'Token contracts. With --party or --list, the same transfer must match both.' },
  { name: 'nonce', about: 'One nonce.' },
  { name: 'selector', about: 'The first four bytes of the input, such as 0xa9059cbb.' },
  { name: 'type', about: 'Transaction types.' },
  { name: 'min-value', about: 'The least value, in wei or with a unit: 1.5eth.' },
  { name: 'max-value', about: 'The greatest value.' },
  { name: 'min-tip', about: 'The least effective tip, in wei or with a unit: 2gwei.' },
  { name: 'min-sources', about: 'Seen by at least this many sources.' },
];

export interface Selection {
  readonly kinds: readonly EventKind[] | undefined;
  readonly filter: TxFilter;
}

/** Of a list or a webhook. */
export const shortName: kinds.Kind<string> = {
  allowed: 'up to 64 letters, digits, dots, dashes and underscores',
  parse: (text) => (/^[\w.-]{1,64}$/.test(text) ? text : undefined),
  // It may be a webhook's URL, in the wrong place.
  mask: (text) => text.replace(/\/.*/s, '/…').replace(/[?@].*/s, '…'),
};

const hex = (what: string, bytes: number): kinds.Kind<string> => ({
  allowed: `${what}: 0x and ${2 * bytes} hex digits`,
  parse: (text) => (/^0x[\da-f]*$/i.test(text) && text.length === 2 + 2 * bytes ? text.toLowerCase() : undefined),
});

const amount: kinds.Kind<string> = {
  allowed: 'whole wei, or an amount such as 2gwei or 1.5eth',
  parse(text) {
    const [, whole, fraction = '', unit = 'wei'] = /^(\d+)(?:\.(\d+))?\s*([a-z]+)?$/.exec(text.toLowerCase()) ?? [];
    const decimals = Object.hasOwn(DECIMALS, unit) ? DECIMALS[unit] : undefined;
    if (whole === undefined || decimals === undefined || fraction.length > decimals) return undefined;
    return BigInt(whole + fraction.padEnd(decimals, '0')).toString();
  },
};

const address = hex('an address', 20);
/** `--token` is easily taken for the flag of an access token, which must not be shown. */
const contract: kinds.Kind<string> = {
  ...hex("a token contract's address", 20),
  mask: (text) => (/^0x[\da-z]{0,50}$/i.test(text) ? text : '…'),
};
const eventKind = kinds.oneOf<EventKind>(...EVENT_KINDS);

export function readSelection(flags: Flags): Selection {
  if (flags.count('list') > 1) throw new SettingsError('--list takes one watch list, and was given several.');
  return {
    kinds: flags.several('kind', eventKind),
    filter: {
      hash: flags.several('hash', hex('a hash', 32)),
      from: flags.several('from', address),
      to: flags.several('to', address),
      address: flags.several('address', address),
      party: flags.several('party', address),
      token: flags.several('token', contract),
      list: flags.one('list', shortName),
      nonce: flags.one('nonce', kinds.integer(0, Number.MAX_SAFE_INTEGER))?.toString(),
      selector: flags.several('selector', hex('a selector', 4)),
      type: flags.several('type', kinds.integer(0, 255)),
      minValue: flags.one('min-value', amount),
      maxValue: flags.one('max-value', amount),
      minTip: flags.one('min-tip', amount),
      minSources: flags.one('min-sources', kinds.integer(1, 1000)),
    },
  };
}
