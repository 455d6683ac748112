/** JSON-RPC 2.0's codes, and those that EIP-1474 and geth add. */
export const RPC_CODE = {
  parseError: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  refused: -32000,
  unavailable: -32002,
  responseTooLarge: -32003,
  limitExceeded: -32005,
} as const;

/** An error as a JSON-RPC client is to get it. */
export class JsonRpcError extends Error {
  override readonly name = 'JsonRpcError';

  constructor(
    readonly code: number,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** One that the Ethereum node has stated, and that is only passed on. */
export class StatedError extends JsonRpcError {}

// A namespace that is switched off is -32601 to most clients, -32600 to Nethermind and -32604 to Besu. -32004 is EIP-1474's.
const UNSUPPORTED_CODES = [-32601, -32600, -32604, -32004];
const UNSUPPORTED_WORDS =
  /\bmethod\b.*\bnot (found|supported|allowed|available|enabled|whitelisted)|unsupported method/i;

/** Whether an error says that the endpoint does not offer the method. */
export function lacksMethod(code: number, message: string): boolean {
  return UNSUPPORTED_CODES.includes(code) || UNSUPPORTED_WORDS.test(message);
}
