import { JsonRpcError, RPC_CODE, StatedError } from '../../common/json-rpc-error.js';
import { type Endpoints, redactAll, rpcEndpointOf } from '../endpoints.js';
import { isObject, RpcError, UpstreamError } from '../rpc/index.js';
import { secretsOfEndpoints } from '../rpc/redact.js';

// What went wrong at the Ethereum node, as a client may hear it.

const MAX_DEPTH = 8;
const HEX = /^0x[0-9a-f]*$/i;
/** A shorter secret would match digits by chance. */
const SHORTEST_KEY = 8;
const TOO_MANY_REQUESTS = 429;
const ABOUT_A_RATE = /\brate.?limit|too many requests|request (limit|rate|count)|per second|quota|credits/i;

/**
 * Whether all clients should hold back. A rate limit's code is also used for too wide a search or too much gas, and its
 * words may be a contract's, or an echo of the client's own.
 */
export function asksForFewer(error: unknown, params: readonly unknown[]): error is RpcError {
  if (!(error instanceof RpcError) || error.fault !== 'limited') return false;
  if (error.code === TOO_MANY_REQUESTS || error.retryAfter !== null) return true;
  const isAboutTheCall = /revert/i.test(error.message) || ABOUT_A_RATE.test(JSON.stringify(params));
  return ABOUT_A_RATE.test(error.message) && !isAboutTheCall;
}

/** The endpoint's own code, words and data, without our secrets. Null if the reply has no such error. */
export function statedErrorOf(reply: unknown, endpoints: Endpoints): JsonRpcError | null {
  const { code, message, data } = isObject(reply) && isObject(reply.error) ? reply.error : {};
  if (typeof code !== 'number' || typeof message !== 'string') return null;
  return new StatedError(code, redactAll(message, endpoints), withoutSecrets(data, endpoints, 0));
}

/** Anything that is not the Ethereum node's fault is returned as it is. */
export function clientErrorOf(error: unknown, endpoints: Endpoints): unknown {
  if (!(error instanceof UpstreamError)) return error;
  const words = redactAll(error.message, endpoints);
  if (!(error instanceof RpcError)) return new JsonRpcError(RPC_CODE.unavailable, words);
  if (error.fault === 'limited') {
    return new JsonRpcError(RPC_CODE.limitExceeded, `the Ethereum node is limiting requests: ${words}`);
  }
  // Other codes are HTTP's, and speak of our way to the endpoint and not of the client's call.
  if (error.code !== null && error.code < 0) return new JsonRpcError(error.code, words);
  if (error.fault === 'unsupported')
    return new JsonRpcError(RPC_CODE.methodNotFound, `the Ethereum node refuses it: ${words}`);
  return new JsonRpcError(RPC_CODE.unavailable, `the Ethereum node gave no answer: ${words}`);
}

/** Hex stays whole, since a revert's reason is decoded from it. */
function withoutSecrets(data: unknown, endpoints: Endpoints, depth: number): unknown {
  if (typeof data === 'string') {
    const holds = (secret: string) => data.toLowerCase().includes(secret.toLowerCase());
    const keys = secretsOfEndpoints([rpcEndpointOf(endpoints)]).filter((secret) => secret.length >= SHORTEST_KEY);
    // Some clients put a word before it.
    const words = data.slice(0, Math.max(0, data.lastIndexOf('0x')));
    const isSafe = HEX.test(data.slice(words.length)) && redactAll(words, endpoints) === words.trim();
    return isSafe && !keys.some(holds) ? data : redactAll(data, endpoints);
  }
  if (typeof data !== 'object' || data === null) return data;
  if (depth >= MAX_DEPTH) return null;
  const clean = (value: unknown) => withoutSecrets(value, endpoints, depth + 1);
  if (Array.isArray(data)) return data.map(clean);
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [redactAll(key, endpoints), clean(value)]));
}
