import { messageOf } from '../../common/errors.js';
import { lacksMethod } from '../../common/json-rpc-error.js';
import { isObject } from './json.js';

/** Something is wrong with the Ethereum node or the way to it. The message is safe to show. */
export class UpstreamError extends Error {
  override readonly name = 'UpstreamError';
}

/**
 * - `unreachable`: no whole reply came.
 * - `limited`: the endpoint wants fewer requests.
 * - `unsupported`: it does not offer the method.
 * - `refused`: it answered with another error.
 * - `unreadable`: its reply makes no sense.
 */
export type Fault = 'unreachable' | 'limited' | 'unsupported' | 'refused' | 'unreadable';

export class RpcError extends UpstreamError {
  constructor(
    readonly fault: Fault,
    message: string,
    /** The JSON-RPC error code or the HTTP status. */
    readonly code: number | null = null,
    /** How long the endpoint asked us to wait, in milliseconds. */
    readonly retryAfter: number | null = null,
  ) {
    super(message);
  }

  reworded(message: string): RpcError {
    return new RpcError(this.fault, message, this.code, this.retryAfter);
  }
}

const LIMITED_CODES = [-32005, 429];
const LIMITED_WORDS = /rate.?limit|too many requests|request limit/i;

/** Reads the `error` member of a JSON-RPC reply. */
function errorOfReply(error: unknown): RpcError {
  const { code, message } = isObject(error) ? error : { code: null, message: error };
  const text = typeof message === 'string' ? message : 'an error with no message';
  if (typeof code !== 'number') return new RpcError(faultOf(0, text), text);
  return new RpcError(faultOf(code, text), `${text} (code ${code})`, code);
}

function faultOf(code: number, message: string): Fault {
  if (LIMITED_CODES.includes(code) || LIMITED_WORDS.test(message)) return 'limited';
  if (lacksMethod(code, message)) return 'unsupported';
  return 'refused';
}

/** The error that one JSON-RPC reply states. Some providers send it bare, with no `error` around it. */
export function errorIn(reply: unknown): RpcError | null {
  if (!isObject(reply)) return null;
  if (reply.error !== undefined && reply.error !== null) return errorOfReply(reply.error);
  return reply.result === undefined && typeof reply.code === 'number' ? errorOfReply(reply) : null;
}

/** The `result` of one JSON-RPC reply. A reply without one is an error, so that it never passes for "not found". */
export function resultOf(reply: unknown): unknown {
  const error = errorIn(reply);
  if (error !== null) throw error;
  if (!isObject(reply) || reply.result === undefined) throw new RpcError('unreadable', 'the reply is not JSON-RPC');
  return reply.result;
}

export function asRpcError(error: unknown): RpcError {
  return error instanceof RpcError ? error : new RpcError('unreachable', messageOf(error));
}

/** True if the endpoint understood the call and said no, so that asking again the same way is of no use. */
export function isRefusal(error: unknown): error is RpcError & { fault: 'unsupported' | 'refused' } {
  return error instanceof RpcError && (error.fault === 'unsupported' || error.fault === 'refused');
}
