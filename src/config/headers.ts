import type { RpcHeaders } from '../upstream/rpc/endpoint.js';
import { isObject, parseJson } from '../upstream/rpc/json.js';
import type { Kind } from './kinds.js';

/** Servers commonly refuse a request with more than 8 KiB of headers. */
const MAX_LENGTH = 8_000;
const NAME = /^[a-z\d][\w.-]*$/i;
const PAIR = /^([^:=]*)[:=](.*)$/s;
/** A comma or a semicolon may also be part of a value, so it ends a header only if another follows. */
const SEPARATOR = /[\r\n]|(?:[,;]|(?:\\r)?\\n)(?=\s*(?:["']?[a-z][\w.-]*\s*:(?!\/\/)|$))/i;
const SEPARATOR_AFTER_EQUALS = /,(?=\s*[a-z][\w.-]*\s*=[^=])/i;
/** These frame a request, so another value would break it. */
const OUR_OWN =
  /^(connection|(accept|content|transfer)-encoding|content-length|expect|te|trailer|upgrade|sec-websocket-.*)$/;

type Pair = readonly [name: string, value: unknown];

export const headers: Kind<RpcHeaders> = {
  allowed: 'headers such as "X-Api-Key: KEY", with commas between them, or a JSON object',
  parse(text) {
    const read = readHeaders(text);
    return typeof read === 'string' ? undefined : read;
  },
  mask: () => '…',
  fault(text) {
    const read = readHeaders(text);
    return typeof read === 'string' ? read : undefined;
  },
};

/** The headers, or what is wrong with them. That never quotes a name either, since a lone key can pass for one. */
function readHeaders(text: string): RpcHeaders | string {
  if (text.length > MAX_LENGTH) return `is over ${MAX_LENGTH} characters long`;
  const pairs = /^[{[]/.test(text) ? pairsOfJson(text) : pairsOfList(text);
  if (pairs === null) return 'starts like JSON, but is not a JSON object';
  const read = new Map<string, string>();
  for (const [index, [written, given]] of pairs.entries()) {
    const name = written.trim().toLowerCase();
    const value = typeof given === 'string' ? given.trim() : '';
    const which = `header ${index + 1}`;
    if (!NAME.test(name)) return `has no name, or one that is not allowed, in ${which}`;
    if (/^=*$/.test(value)) return `has no text after the name in ${which}`;
    if (/[^\t -~]/.test(value)) return `has a character that is not printable ASCII in ${which}`;
    if (OUR_OWN.test(name)) return `sets ${which}, which the node must set itself`;
    if (read.has(name)) return `repeats a name in ${which}`;
    read.set(name, value);
  }
  return Object.fromEntries(read);
}

function pairsOfJson(text: string): Pair[] | null {
  const json = parseJson(text);
  return isObject(json) ? Object.entries(json) : null;
}

function pairsOfList(text: string): Pair[] {
  return text
    .split(SEPARATOR)
    .flatMap((part) => (/^[^:]*?=/.test(part) ? part.split(SEPARATOR_AFTER_EQUALS) : [part]))
    .filter((part) => part.trim() !== '')
    .map((part) => {
      const [, name = '', value = ''] = PAIR.exec(unquoted(part)) ?? [];
      return [name, unquoted(value)];
    });
}

/** `docker run --env-file` leaves quotes in. */
const unquoted = (text: string): string => text.trim().replace(/^(["'])(.*)\1$/s, '$2');
