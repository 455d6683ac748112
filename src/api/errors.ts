export type ErrorCode =
  | 'BAD_INPUT'
  | 'NOT_FOUND'
  | 'CURSOR_EXPIRED'
  | 'TIMEOUT'
  | 'LIMIT_EXCEEDED'
  | 'UNAUTHENTICATED'
  | 'UNAVAILABLE'
  | 'UNSUPPORTED'
  | 'CANNOT_SIMULATE'
  | 'PERSISTED_QUERY_NOT_SUPPORTED';

/** An error whose message is meant for the client. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function badInput(message: string): ApiError {
  return new ApiError('BAD_INPUT', message);
}

/** This node cannot tell, though another may. */
export function unavailable(message: string): ApiError {
  return new ApiError('UNAVAILABLE', message);
}

export function limitExceeded(what: string, limit: number | string): ApiError {
  return new ApiError('LIMIT_EXCEEDED', `${what}: the limit is ${limit}`);
}
