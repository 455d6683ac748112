import { unescape as percentDecode } from 'node:querystring';

/** Anything shorter in a path or a query is a word such as `v3`, and hiding it would garble messages. */
const SHORTEST_KEY = 6;
/** Some providers put the API key in the host name, as a label far longer than any word. */
const KEY_LABEL = /[a-z\d]{24,}/gi;

export function isSocketUrl(url: string): boolean {
  return /^wss?:/i.test(url);
}

/** Enough of a URL to tell which endpoint is meant. Providers put API keys in all the rest. */
export function labelOf(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${maskHost(host)}`;
}

export const maskHost = (host: string): string => host.replace(KEY_LABEL, '…');

/** Moves a URL's user and password to a header. `ws` would send them still percent-encoded. */
export function withoutLogin(url: string): { target: URL; headers: { authorization?: string } } {
  const target = new URL(url);
  const token = basicToken(target);
  target.username = '';
  target.password = '';
  target.hash = '';
  return { target, headers: token === null ? {} : { authorization: `Basic ${token}` } };
}

function basicToken({ username, password }: URL): string | null {
  if (username === '' && password === '') return null;
  return Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`).toString('base64');
}

/** Every part that could be a credential. */
export function secretsOfUrl(text: string): string[] {
  const url = new URL(text);
  const { username, password, hostname, pathname, search } = url;
  // This one is no key, and libraries know a revert by the words "execution reverted".
  const segments = pathname.split('/').filter((segment) => segment !== 'execution');
  const keys = [...segments, search, ...search.split(/[?&=]/)].filter((key) => key.length >= SHORTEST_KEY);
  // Beside a password, a short user name is a word such as `eth`.
  const user = password === '' || username.length >= SHORTEST_KEY ? username : '';
  return [user, password, basicToken(url) ?? '', ...keys, ...(hostname.match(KEY_LABEL) ?? [])]
    .filter((secret) => secret !== '')
    .flatMap((secret) => [secret, percentDecode(secret)]);
}
