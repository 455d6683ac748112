import { messageOf } from '../common/errors.js';

const API_CODES = [
  'BAD_INPUT',
  'NOT_FOUND',
  'CURSOR_EXPIRED',
  'TIMEOUT',
  'LIMIT_EXCEEDED',
  'UNAUTHENTICATED',
  'UNAVAILABLE',
  'UNSUPPORTED',
  'CANNOT_SIMULATE',
] as const;

/** The API's codes, and two of the client's own: no node answered, or one failed in a way that has no code. */
export type ErrorCode = (typeof API_CODES)[number] | 'UNREACHABLE' | 'SERVER_ERROR';

export class MempoolError extends Error {
  override readonly name = 'MempoolError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** The reason of an `UNAVAILABLE` that waiting will not mend. */
export const TOO_OLD = 'its release is too old for this request';

export interface GraphQLError {
  readonly message: string;
  readonly extensions?: { readonly code?: string };
}

export function fromGraphQL(errors: readonly GraphQLError[]): MempoolError {
  const code = API_CODES.find((known) => known === errors[0]?.extensions?.code);
  return new MempoolError(code ?? 'SERVER_ERROR', errors.map((error) => error.message).join('; '));
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is MempoolError {
  return error instanceof MempoolError && codes.includes(error.code);
}

/** The innermost message, since `fetch` says only "fetch failed". */
export function reasonOf(error: unknown): string {
  return error instanceof Error && error.cause !== undefined ? reasonOf(error.cause) : messageOf(error);
}
