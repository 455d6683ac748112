// Routes live in the URL's fragment, so that a shared link works on any node and under any path prefix.

export type Route = { page: 'overview' } | { page: 'tx'; hash: string } | { page: 'address'; address: string };

export const OVERVIEW_LINK = '#/';
export const txLink = (hash: string) => `#/tx/${hash}`;
export const addressLink = (address: string) => `#/address/${address}`;
export const blockLink = (number: string | number) => `#/block/${number}`;

/** The link for a pasted hash or address, in any letter case and with or without `0x`. Null if it is neither. */
export function linkFor(search: string): string | null {
  const digits = search.trim().toLowerCase().replace(/^0x/, '');
  if (/^[\da-f]{64}$/.test(digits)) return txLink(`0x${digits}`);
  if (/^[\da-f]{40}$/.test(digits)) return addressLink(`0x${digits}`);
  return null;
}

/** Null for a fragment that names no page. */
export function parseRoute(fragment: string): Route | null {
  if (fragment === '' || fragment === OVERVIEW_LINK) return { page: 'overview' };
  const [, hash, address] = fragment.toLowerCase().match(/^#\/(?:tx\/(0x[\da-f]{64})|address\/(0x[\da-f]{40}))$/) ?? [];
  if (hash) return { page: 'tx', hash };
  if (address) return { page: 'address', address };
  return null;
}
