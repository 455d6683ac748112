import { messageOf } from '../../common/errors.js';
import { isRecord } from '../../common/json.js';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import { overJsonLimits } from '../json-limits.js';
import type { Limits } from '../limits.js';
import { invalidParams, invalidRequest } from './errors.js';

/** A number that `JSON.parse` would round, as the id. Some clients count from a random 63-bit number, or by nanoseconds. */
const LONG_ID = /("id"\s*:\s*)(-?\d{16,80})(?=\s*[,}])/g;

/** `id` is JSON text, or undefined for a notification. */
export type Call = { readonly id: string | undefined } & (
  | { readonly method: string; readonly params: readonly unknown[] }
  | { readonly error: JsonRpcError }
);

export interface Request {
  readonly isBatch: boolean;
  readonly calls: readonly Call[];
}

/** Throws if no call in it can be answered. */
export function readRequest(text: string, limits: Limits): Request {
  const overLimit = overJsonLimits(text, limits);
  if (overLimit !== null) throw overLimit;
  const json = parse(text);
  const items = listOf(json);
  if (items.length === 0) throw invalidRequest('empty batch');
  if (items.length > limits.batchCalls) {
    throw invalidRequest(`batch too large: it has ${items.length} calls, and the limit is ${limits.batchCalls}`);
  }
  const exact = items.some(hasRoundedId) ? listOf(parse(text.replace(LONG_ID, '$1"$2"'))) : [];
  return { isBatch: Array.isArray(json), calls: items.map((item, at) => readCall(item, exact[at])) };
}

const listOf = (json: unknown): readonly unknown[] => (Array.isArray(json) ? json : [json]);

function hasRoundedId(item: unknown): boolean {
  return isRecord(item) && typeof item.id === 'number' && Math.abs(item.id) > Number.MAX_SAFE_INTEGER;
}

function parse(text: string): unknown {
  try {
    // A file that was saved on Windows may begin with a byte-order mark.
    return JSON.parse(text.replace(/^\ufeff/, ''));
  } catch (error) {
    throw new JsonRpcError(RPC_CODE.parseError, `parse error: ${messageOf(error)}`);
  }
}

/** `exact` is the same item with a long id as text. */
function readCall(item: unknown, exact: unknown): Call {
  const refuse = (why: string, id = 'null'): Call => ({ id, error: invalidRequest(why) });
  if (!isRecord(item)) return refuse('a call must be a JSON object');
  if (item.id !== undefined && item.id !== null && typeof item.id !== 'string' && typeof item.id !== 'number') {
    return refuse('`id` must be a string, a number or null');
  }
  const digits = hasRoundedId(item) && isRecord(exact) && typeof exact.id === 'string' ? exact.id : undefined;
  const id = item.id === undefined ? undefined : (digits ?? JSON.stringify(item.id));
  const { jsonrpc, method, params = null } = item;
  if (jsonrpc !== '2.0') return refuse('`jsonrpc` must be "2.0"', id);
  if (typeof method !== 'string') return refuse('`method` must be a string', id);
  if (params === null || Array.isArray(params)) return { id, method, params: params ?? [] };
  return isRecord(params)
    ? { id, error: invalidParams('`params` must be a list: Ethereum methods take no named arguments') }
    : refuse('`params` must be a list', id);
}
