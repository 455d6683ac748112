import type { FastifyInstance } from 'fastify';
import { type ApiError, limitExceeded } from './errors.js';
import type { Limits } from './limits.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN_BRACKET = 0x5b;
const OPEN_BRACE = 0x7b;

/** Counts a text's objects and lists before it is parsed. Each takes two bytes to write and about 60 to hold. */
export function overJsonLimits(text: string, { jsonContainers }: Limits): ApiError | null {
  if (text.length <= jsonContainers) return null;
  let count = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) isInString = !isInString;
    else if (code === BACKSLASH) at++;
    else if (!isInString && (code === OPEN_BRACKET || code === OPEN_BRACE) && ++count > jsonContainers) {
      return limitExceeded('the JSON has too many objects and lists', jsonContainers);
    }
  }
  return null;
}

/** Puts that count before Fastify's own parser. */
export function limitJsonBodies(app: FastifyInstance, limits: Limits): void {
  const parse = app.getDefaultJsonParser('error', 'error');
  app.addContentTypeParser<string>('application/json', { parseAs: 'string' }, (request, text, done) => {
    const error = overJsonLimits(text, limits);
    if (error === null) parse(request, text, done);
    else done(error);
  });
}
