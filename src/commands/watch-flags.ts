import type { EventKind, TxFilter } from '../client/index.js';
import { type Invocation, kinds, parseEntry, readFlags } from '../config/index.js';

const DEFAULT_URL = 'http://127.0.0.1:7000';
const DECIMALS: Record<string, number> = { wei: 0, gwei: 9, eth: 18 };

export const WATCH_FLAGS = [
  { name: 'url', about: `A node, or several that stand in for one another. Default: ${DEFAULT_URL}.` },
  { name: 'api-token', about: "The nodes' token. Default: the environment variable API_TOKEN." },
  { name: 'json', isSwitch: true, about: 'Prints each event as a line of JSON.' },
  { name: 'after', about: 'Resumes after the event with this cursor.' },
  { name: 'kind', about: 'Kinds of event, such as pending,replaced,confirmed,dropped.' },
  { name: 'hash', about: 'Transaction hashes.' },
  { name: 'from', about: 'Senders.' },
  { name: 'to', about: 'Recipients.' },
  { name: 'address', about: 'Senders or recipients.' },
  { name: 'nonce', about: 'One nonce.' },
  { name: 'selector', about: 'The first four bytes of the input, such as 0xa9059cbb.' },
  { name: 'type', about: 'Transaction types.' },
  { name: 'min-value', about: 'The least value, in wei or with a unit: 1.5eth.' },
  { name: 'max-value', about: 'The greatest value.' },
  { name: 'min-tip', about: 'The least effective tip, in wei or with a unit: 2gwei.' },
  { name: 'min-sources', about: 'Seen by at least this many sources.' },
] as const;

export interface Watch {
  readonly urls: readonly string[];
  readonly token: string | undefined;
  readonly isJson: boolean;
  readonly after: string | undefined;
  readonly kinds: readonly EventKind[] | undefined;
  readonly filter: TxFilter;
}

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
const eventKind = kinds.oneOf<EventKind>(
  'QUEUED',
  'PENDING',
  'REPLACED',
  'CONFIRMED',
  'FINALIZED',
  'REORGED',
  'DROPPED',
  'EVICTED',
);

export function readWatchFlags({ args, environment }: Invocation): Watch {
  const entries = readFlags(args, WATCH_FLAGS);
  type Name = (typeof WATCH_FLAGS)[number]['name'];

  const one = <T>(name: Name, kind: kinds.Kind<T>): T | undefined => {
    const entry = entries.findLast(({ key }) => key === name);
    return entry && parseEntry({ ...entry, key: 'The value' }, kind);
  };
  /** A list is given with commas, or by repeating its flag. */
  const list = <T>(name: Name, kind: kinds.Kind<T>): T[] | undefined => {
    const items = entries
      .filter(({ key }) => key === name)
      .flatMap((entry) => entry.value.split(',').map((value) => parseEntry({ ...entry, key: 'A value', value }, kind)));
    return items.length === 0 ? undefined : items;
  };

  return {
    urls: list('url', kinds.rpcUrl) ?? [DEFAULT_URL],
    token: one('api-token', kinds.token) ?? (environment.API_TOKEN || undefined),
    isJson: one('json', kinds.boolean) ?? false,
    after: one('after', kinds.text(1024)),
    kinds: list('kind', eventKind),
    filter: {
      hash: list('hash', hex('a hash', 32)),
      from: list('from', address),
      to: list('to', address),
      address: list('address', address),
      nonce: one('nonce', kinds.integer(0, Number.MAX_SAFE_INTEGER))?.toString(),
      selector: list('selector', hex('a selector', 4)),
      type: list('type', kinds.integer(0, 255)),
      minValue: one('min-value', amount),
      maxValue: one('max-value', amount),
      minTip: one('min-tip', amount),
      minSources: one('min-sources', kinds.integer(1, 1000)),
    },
  };
}
