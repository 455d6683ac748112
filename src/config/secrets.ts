/** Some providers put the API key in the host name, as a label far longer than any word. */
const KEY_LABEL = /[a-z\d]{24,}/gi;

/** A URL, well-formed or not, with only its scheme, host and port left to read. */
export function maskUrl(text: string): string {
  const [, scheme, authority = '', rest = ''] = /^([a-z]+:\/\/)([^/?#\s]*)(.*)$/is.exec(text) ?? [];
  if (scheme === undefined) return '…';
  // With an unescaped `/` or `#` in the password, there is no telling where the host begins.
  if (rest.includes('@')) return `${scheme}…`;
  const host = authority.replace(/^.*@/s, '…@').replace(KEY_LABEL, '…');
  return `${scheme}${host}${rest === '' || rest === '/' ? '' : '/…'}`;
}

/** Every part of a URL that could be a credential. */
export function secretsOfUrl(text: string): string[] {
  const url = new URL(text);
  return [
    url.username,
    url.password,
    ...(url.hostname.match(KEY_LABEL) ?? []),
    ...url.pathname.split('/'),
    ...url.searchParams.values(),
  ];
}
