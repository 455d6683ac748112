import { JsonRpcError, lacksMethod, RPC_CODE } from '../../common/json-rpc-error.js';
import { ApiError, unavailable } from '../errors.js';
import { visibleText } from './text.js';

const MAX_WORDS = 300;

/** The Ethereum node's own words, which may quote a contract's. */
export function wordsOf({ message }: JsonRpcError): string {
  return visibleText(message, MAX_WORDS) ?? 'no reason was given';
}

/** A failed call as a GraphQL client is to hear of it. Anything else is returned as it is. */
export function apiErrorOf(method: string, error: unknown): unknown {
  if (!(error instanceof JsonRpcError)) return error;
  const words = wordsOf(error);
  if (error.code === RPC_CODE.limitExceeded) return new ApiError('LIMIT_EXCEEDED', words);
  if (lacksMethod(error.code, error.message)) {
    return new ApiError('UNSUPPORTED', `the Ethereum node does not offer ${method}: ${words}`);
  }
  return unavailable(`${method} failed: ${words}`);
}

export function unreadable(method: string): ApiError {
  return unavailable(`the Ethereum node's answer to ${method} cannot be read`);
}
