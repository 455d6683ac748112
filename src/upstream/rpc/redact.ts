import type { Endpoint } from './endpoint.js';
import { secretsOfUrl } from './urls.js';

const LONGEST_MESSAGE = 400;
/** A secret may be echoed escaped, in another case or cut short, so any piece of this length is hidden. */
const PIECE_LENGTH = 8;
/** A shorter value is hidden only where it stands alone, and one such as `1` not at all, lest it garble messages. */
const SHORTEST_INSIDE_A_WORD = 6;
const SHORTEST_SECRET = 3;
const AUTH_SCHEME = /^(basic|bearer|token|apikey)\s+/i;
/** Pieces of a path such as `ethereum-mainnet` would be found in ordinary messages. */
const PLAIN_WORDS = /^[a-z]{1,12}([-_][a-z]{1,12})*$/;
const HIDDEN = '***';

/** Makes an endpoint's words fit to show: one short line, without any secret that it may have echoed. */
export function redact(text: string, ...endpoints: Endpoint[]): string {
  const ofHeaders = endpoints.flatMap(secretsOfHeaders);
  let safe = unescaped(text);
  for (const secret of secretsOfEndpoints(endpoints)) {
    const mayBeInAWord = secret.length < SHORTEST_INSIDE_A_WORD && ofHeaders.includes(secret);
    const pattern = mayBeInAWord ? new RegExp(`(?<!\\w)${secret.replace(/\W/g, '\\$&')}(?!\\w)`, 'gi') : secret;
    safe = safe.replaceAll(pattern, HIDDEN);
  }
  const line = safe.replace(/[\p{Cc}\p{Cf}\s]+/gu, ' ').trim();
  const ofUrls = endpoints.flatMap(({ url }) => secretsOfUrl(url));
  // A whole query has the names of its keys too.
  const keys = [...ofHeaders, ...ofUrls.filter((secret) => !PLAIN_WORDS.test(secret) && !secret.startsWith('?'))];
  return withoutPieces(line.slice(0, LONGEST_MESSAGE + PIECE_LENGTH), keys).slice(0, LONGEST_MESSAGE);
}

/** Longest first, so that none is left half hidden by a shorter one inside it. */
export function secretsOfEndpoints(endpoints: readonly Endpoint[]): string[] {
  return endpoints
    .flatMap((endpoint) => [...secretsOfUrl(endpoint.url), ...secretsOfHeaders(endpoint)])
    .sort((a, b) => b.length - a.length);
}

/** JSON and HTML writers may escape any sign in a secret. */
function unescaped(text: string): string {
  return text
    .replace(/\\u00([2-7][\da-f])|&#x0*([2-7][\da-f]);|&#0*(\d\d|1[01]\d|12[0-6]);/gi, (_, json, hex, decimal) =>
      String.fromCharCode(Number(decimal ?? `0x${json ?? hex}`)),
    )
    .replaceAll('\\/', '/')
    .replaceAll('&amp;', '&');
}

function secretsOfHeaders({ headers = {} }: Endpoint): string[] {
  return Object.values(headers)
    .flatMap((value) => {
      const key = value.replace(AUTH_SCHEME, '');
      const login = /^basic\s/i.test(value) ? Buffer.from(key, 'base64').toString().split(':') : [];
      const parts = key.split(/[\s,;=:"]+/).filter((part) => part.length >= SHORTEST_INSIDE_A_WORD);
      return [key, encodeURIComponent(key), ...parts, ...login];
    })
    .filter((secret) => secret.length >= SHORTEST_SECRET);
}

function withoutPieces(line: string, secrets: readonly string[]): string {
  if (secrets.length === 0) return line;
  const all = secrets.join('\n').toLowerCase();
  let safe = '';
  let hiddenUntil = -1;
  for (let at = 0; at < line.length; at++) {
    const piece = line.slice(at, at + PIECE_LENGTH);
    if (piece.length === PIECE_LENGTH && all.includes(piece.toLowerCase())) {
      if (at > hiddenUntil) safe += HIDDEN;
      hiddenUntil = at + PIECE_LENGTH;
    } else if (at >= hiddenUntil) safe += line[at];
  }
  return safe;
}
