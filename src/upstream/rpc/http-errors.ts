import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Endpoint } from './endpoint.js';
import { asRpcError, errorIn, RpcError } from './errors.js';
import { isObject, parseJson } from './json.js';
import { redact } from './redact.js';

// What went wrong below JSON-RPC, in words that tell an operator what to change.

export const PAYMENT_REQUIRED = 402;
const UNSUPPORTED_STATUSES = [403, 405, 501];
/** A used-up quota lasts for hours, but is tried this often so that a raised one is soon noticed. */
const QUOTA_PAUSE = 10_000;
/** It leaves room in a message for advice. */
const LONGEST_QUOTE = 200;
const LONGEST_PAGE = 16_384;
const SENT_TO_TLS_PORT = /HTTP request (was sent )?to (an )?HTTPS|plain HTTP to an SSL/i;
const NO_TLS = /wrong version number|packet length too long|unknown protocol/i;

export function errorOfResponse(endpoint: Endpoint, response: IncomingMessage, body: string): RpcError {
  const status = response.statusCode ?? 0;
  const reply = parseJson(body);
  const stated = errorIn(Array.isArray(reply) ? reply[0] : reply);
  const words = quote(endpoint, stated?.message ?? body);
  const name = STATUS_CODES[status] ?? '';
  const said = words === '' || words === name ? `HTTP ${status} ${name}` : `HTTP ${status}: ${words}`;
  const advice = adviceFor(endpoint, status, words);
  const message = advice === null ? said : `${said} (${advice})`;

  const retryAfter =
    readRetryAfter(response.headers['retry-after']) ?? (status === PAYMENT_REQUIRED ? QUOTA_PAUSE : null);
  if (status === 429 || retryAfter !== null) return new RpcError('limited', message, status, retryAfter);
  if (stated !== null && status < 502) return stated.reworded(message);
  if (UNSUPPORTED_STATUSES.includes(status)) return new RpcError('unsupported', message, status);
  return new RpcError(status < 500 ? 'refused' : 'unreachable', message, status);
}

/** The gist of a reply that is not JSON-RPC. Secrets go before it is cut, which could leave half of one. */
export function quote(endpoint: Endpoint, body: string): string {
  const page = body.slice(0, LONGEST_PAGE);
  const json = parseJson(page);
  const title = /<title>([^<]+)<\/title>/i.exec(page)?.[1];
  const plain = /^\s*</.test(page) ? (title ?? page.replace(/<[^<>]*>/g, ' ')) : page;
  const words = redact(isObject(json) && typeof json.message === 'string' ? json.message : plain, endpoint);
  return words.length > LONGEST_QUOTE ? `${words.slice(0, LONGEST_QUOTE)}…` : words;
}

function adviceFor(endpoint: Endpoint, status: number, words: string): string | null {
  if (SENT_TO_TLS_PORT.test(words)) return `that port takes only TLS, so ${otherScheme(endpoint)}`;
  if (status === 401) return 'the URL or RPCHeaders must have a key that the endpoint accepts';
  if (status !== 403) return null;
  if (/invalid host specified/i.test(words)) return "add the URL's host name to --http.vhosts of geth or Erigon";
  return /host not authorized/i.test(words) ? "add the URL's host to --host-allowlist of Besu" : null;
}

/** For an error of a connection on which no reply has come. */
export function errorOfConnection(endpoint: Endpoint, error: Error): RpcError {
  if (error instanceof RpcError) return error;
  const { message } = error;
  const code = 'code' in error ? String(error.code) : '';
  const unreachable = (words: string) => new RpcError('unreachable', words);
  if (usesTls(endpoint)) {
    if (NO_TLS.test(message)) return unreachable(`that port does not speak TLS, so ${otherScheme(endpoint)}`);
    const reason = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1];
    return reason === undefined ? asRpcError(error) : unreachable(`the TLS handshake failed: ${reason}`);
  }
  const perhaps = `(if that port takes only TLS, ${otherScheme(endpoint)})`;
  if (code.startsWith('HPE_')) return unreachable(`the reply is not HTTP ${perhaps}`);
  return code === 'ECONNRESET' ? unreachable(`it hung up without a reply ${perhaps}`) : asRpcError(error);
}

const usesTls = ({ url }: Endpoint): boolean => /^(https|wss):/i.test(url);

function otherScheme(endpoint: Endpoint): string {
  const plain = /^ws/i.test(endpoint.url) ? 'ws' : 'http';
  return `the URL must start with ${plain}${usesTls(endpoint) ? '' : 's'}://`;
}

/** The header holds either seconds or a date. */
function readRetryAfter(header: string | undefined): number | null {
  if (header === undefined) return null;
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? null : Math.max(0, wait);
}
