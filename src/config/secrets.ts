import { maskHost } from '../upstream/rpc/urls.js';

/** A URL, well-formed or not, with only its scheme, host and port left to read. */
export function maskUrl(text: string): string {
  const [, scheme, authority = '', rest = ''] = /^([a-z]+:\/\/)([^/?#\s]*)(.*)$/is.exec(text) ?? [];
  if (scheme === undefined) return '…';
  // With an unescaped `/` or `#` in the password, there is no telling where the host begins.
  if (rest.includes('@')) return `${scheme}…`;
  const host = maskHost(authority.replace(/^.*@/s, '…@'));
  return `${scheme}${host}${rest === '' || rest === '/' ? '' : '/…'}`;
}
