import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import type { Logger } from 'pino';
import { messageOf } from '../../common/errors.js';
import { CursorError, InputError } from '../../events/index.js';
import { ApiError, badInput, type ErrorCode } from '../errors.js';

/** One mistake can fail every row, so an answer lists each message once, and only so many. */
const MAX_ERRORS = 20;
/** graphql's own messages can repeat a whole variable. */
const MAX_MESSAGE = 1000;
const INPUT_CODES: Record<InputError['fault'], ErrorCode> = {
  malformed: 'BAD_INPUT',
  tooLarge: 'LIMIT_EXCEEDED',
  notFound: 'NOT_FOUND',
  unavailable: 'UNAVAILABLE',
};

/** Turns whatever went wrong into GraphQL errors that carry a code. */
export class ErrorFormatter {
  private lastLogged: string | null = null;

  constructor(private readonly log: Logger) {}

  format(errors: readonly unknown[]): GraphQLFormattedError[] {
    const byMessage = new Map<string, GraphQLFormattedError>();
    for (const error of errors.flatMap(unwrap)) {
      const formatted = this.formatOne(error);
      if (!byMessage.has(formatted.message)) byMessage.set(formatted.message, formatted);
      if (byMessage.size === MAX_ERRORS) break;
    }
    return [...byMessage.values()];
  }

  private formatOne(error: unknown): GraphQLFormattedError {
    const located = error instanceof GraphQLError ? error : undefined;
    const { code, message } = this.explain(located?.originalError ?? error);
    // For a bad variable, only the outer message names it.
    const full = code === 'BAD_INPUT' && located !== undefined ? located.message : message;
    return {
      message: shorten(withoutWebhookSecrets(full)),
      locations: located?.locations,
      path: located?.path,
      extensions: { code },
    };
  }

  private explain(cause: unknown): { code: ErrorCode | 'INTERNAL'; message: string } {
    if (cause instanceof ApiError) return cause;
    if (cause instanceof InputError) return { code: INPUT_CODES[cause.fault], message: cause.message };
    if (cause instanceof CursorError) {
      return { code: cause.fault === 'malformed' ? 'BAD_INPUT' : 'CURSOR_EXPIRED', message: cause.message };
    }
    if (cause instanceof GraphQLError) {
      const tooLong = /^Syntax Error: Document contains more tha[nt] \d+ tokens/.test(cause.message);
      return { code: tooLong ? 'LIMIT_EXCEEDED' : 'BAD_INPUT', message: cause.message };
    }
    if (String(cause) !== this.lastLogged) this.log.error({ err: cause }, 'A GraphQL request failed unexpectedly');
    this.lastLogged = String(cause);
    return { code: 'INTERNAL', message: "internal error: see the node's log" };
  }
}

/** graphql's messages quote the input, which may be a webhook's secret or its URL in the wrong place. */
function withoutWebhookSecrets(message: string): string {
  return message
    .replace(/whsec_[\w+/=-]+/g, 'whsec_…')
    .replace(/(https?:\/\/)([^\s"]*)/gi, (whole, scheme: string, rest: string) =>
      /^[\w.:-]*$/.test(rest) ? whole : `${scheme}…`,
    );
}

/** Cuts the middle, since what is wrong with a value comes after the value. */
function shorten(message: string): string {
  const half = MAX_MESSAGE / 2;
  return message.length > MAX_MESSAGE ? `${message.slice(0, half - 1)}…${message.slice(-half)}` : message;
}

/** A refused document comes as one error that lists the reasons. They are the client's fault, whatever their class. */
function unwrap(error: unknown): unknown[] {
  if (!(error instanceof Error && 'errors' in error && Array.isArray(error.errors))) return [error];
  return error.errors.map((reason) => {
    // The parser recurses, so it can overflow the stack before the depth is measured.
    if (reason instanceof RangeError) return new ApiError('LIMIT_EXCEEDED', 'the document is too deep to parse');
    return reason instanceof GraphQLError ? reason : badInput(messageOf(reason));
  });
}
