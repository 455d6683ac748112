import type { Logger } from 'pino';
import { JsonRpcError, RPC_CODE, StatedError } from '../../common/json-rpc-error.js';
import { CursorError, InputError } from '../../events/index.js';
import { ApiError, type ErrorCode } from '../errors.js';

const CODES: Partial<Record<ErrorCode, number>> = {
  BAD_INPUT: RPC_CODE.invalidRequest,
  LIMIT_EXCEEDED: RPC_CODE.limitExceeded,
  UNAVAILABLE: RPC_CODE.unavailable,
};

export const invalidRequest = (why: string): JsonRpcError =>
  new JsonRpcError(RPC_CODE.invalidRequest, `invalid request: ${why}`);

export const invalidParams = (why: string): JsonRpcError => new JsonRpcError(RPC_CODE.invalidParams, why);

export const notReady = (): JsonRpcError =>
  new JsonRpcError(RPC_CODE.unavailable, 'this node has not reached its Ethereum node yet');

export function fromApiError({ code, message }: ApiError): JsonRpcError {
  return new JsonRpcError(CODES[code] ?? RPC_CODE.refused, message);
}

/** `id` is JSON text. */
export function errorReplyOf({ code, message, data }: JsonRpcError, id = 'null'): string {
  return `{"jsonrpc":"2.0","id":${id},"error":${JSON.stringify({ code, message, data })}}`;
}

/** Turns whatever went wrong into an error that a client may see. */
export class ErrorMapper {
  private lastLogged: string | null = null;

  constructor(private readonly log: Logger) {}

  map(error: unknown): JsonRpcError {
    if (error instanceof JsonRpcError) return error;
    if (error instanceof ApiError) return fromApiError(error);
    if (error instanceof InputError) return invalidParams(error.message);
    if (error instanceof CursorError) return new JsonRpcError(RPC_CODE.unavailable, error.message);
    if (String(error) !== this.lastLogged) this.log.error({ err: error }, 'A JSON-RPC call failed unexpectedly');
    this.lastLogged = String(error);
    return new JsonRpcError(RPC_CODE.internal, "internal error: see the node's log");
  }
}

/** The Ethereum node said no to the call itself, so asking again would be of no use. */
export function isRefusal(error: unknown): boolean {
  return error instanceof JsonRpcError && error.code !== RPC_CODE.unavailable && error.code !== RPC_CODE.limitExceeded;
}

/** This node could not answer, though another may. The Ethereum node may use the same code for a bad call. */
export function isUnavailability(error: unknown): boolean {
  return error instanceof JsonRpcError && error.code === RPC_CODE.unavailable && !(error instanceof StatedError);
}
