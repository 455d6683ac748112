import type { Endpoint } from './endpoint.js';
import { secretsOfUrl } from './urls.js';

const LONGEST_MESSAGE = 400;

/** Makes an endpoint's words fit to show: one short line, without any secret that it may have echoed. */
export function redact(text: string, ...endpoints: Endpoint[]): string {
  let safe = text;
  for (const secret of secretsOfEndpoints(endpoints)) safe = safe.replaceAll(secret, '***');
  return safe.replace(/[\p{Cc}\p{Cf}]+/gu, ' ').slice(0, LONGEST_MESSAGE);
}

/** Longest first, so that none is left half hidden by a shorter one inside it. */
export function secretsOfEndpoints(endpoints: readonly Endpoint[]): string[] {
  return endpoints
    .flatMap(({ url, headers = {} }) => [...secretsOfUrl(url), ...Object.values(headers)])
    .sort((a, b) => b.length - a.length);
}
