// Routes live in the URL's fragment, so that a shared link works on any node and under any path prefix.

export type PoolName = 'pending' | 'queued';

export type Route =
  | { page: 'overview' }
  | { page: 'tx'; hash: string }
  | { page: 'address'; address: string }
  | { page: 'block'; number: number }
  | { page: 'pool'; pool: PoolName };

export const OVERVIEW_LINK = '#/';
export const txLink = (hash: string) => `#/tx/${hash}`;
export const addressLink = (address: string) => `#/address/${address}`;
export const blockLink = (number: string | number) => `#/block/${number}`;
export const poolLink = (pool: PoolName) => `#/${pool}`;

/**
 * The link for a pasted hash or address, in any letter case and with or without `0x`, or for a block's number, with or
 * without commas. Null if it is none of them.
 */
export function linkFor(search: string): string | null {
  const text = search.trim().toLowerCase();
  const digits = text.replace(/^0x/, '');
  if (/^[\da-f]{64}$/.test(digits)) return txLink(`0x${digits}`);
  if (/^[\da-f]{40}$/.test(digits)) return addressLink(`0x${digits}`);
  if (/^#?(\d{1,15}|\d{1,3}(,\d{3}){1,4})$/.test(text)) return blockLink(Number(text.replace(/\D/g, '')));
  return null;
}

const PAGES = /^#\/(?:tx\/(0x[\da-f]{64})|address\/(0x[\da-f]{40})|block\/(\d{1,15})|(\w+))$/;

/** Null for a fragment that names no page. */
export function parseRoute(fragment: string): Route | null {
  if (fragment === '' || fragment === OVERVIEW_LINK) return { page: 'overview' };
  const [, hash, address, number, word] = fragment.toLowerCase().match(PAGES) ?? [];
  if (hash) return { page: 'tx', hash };
  if (address) return { page: 'address', address };
  if (number) return { page: 'block', number: Number(number) };
  if (word === 'pending' || word === 'queued') return { page: 'pool', pool: word };
  return null;
}
