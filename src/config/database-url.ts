import { unescape as percentDecode } from 'node:querystring';
import type { Kind } from './kinds.js';

const SCHEME = /^postgres(ql)?:\/\//i;

/** The form for a Unix socket has a user and no host, which the URL parser refuses. */
const withHost = (text: string): string => text.replace(/^([^/]*\/\/[^/]*@)\//, '$1localhost/');

/** With an unescaped `/`, `?` or `#` in the password, the rest of it lands in another part of the URL. */
function isSound(text: string): boolean {
  if (!SCHEME.test(text) || /[\s#]/.test(text) || !URL.canParse(withHost(text))) return false;
  const { hostname, pathname, searchParams } = new URL(withHost(text));
  return !hostname.includes(',') && ![pathname, ...searchParams.keys()].some((part) => part.includes('@'));
}

export const databaseUrl: Kind<string> = {
  allowed: 'a URL such as postgres://user:password@host:5432/database, with special characters percent-encoded',
  parse: (text) => (isSound(text) ? text.replace(SCHEME, (scheme) => scheme.toLowerCase()) : undefined),
  // In a URL that is not sound, there is no telling which part is the password.
  mask: (text) => `${/^[a-z]+:\/\//i.exec(text)?.[0] ?? ''}…`,
};

/** As written, and as the database gets them. */
export function passwordsOf(url: string): string[] {
  const written = /^[^/]*\/\/[^/?:]*:([^/?]*)@/.exec(url)?.[1] ?? '';
  const { search, searchParams } = new URL(withHost(url));
  const parameters = [...search.matchAll(/[?&]password=([^&]*)/g)].map(([, value = '']) => value);
  const all = [written, percentDecode(written), ...parameters, ...searchParams.getAll('password')];
  return [...new Set(all)].filter((password) => password !== '');
}
