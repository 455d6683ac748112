import type { GraphiQLProps } from 'graphiql';
import { type ExecutionResult, getOperationAST } from 'graphql';
import { createClient, type SubscribePayload } from 'graphql-ws';

type HeaderValues = Record<string, string>;

/** Each subscription has its own socket, so that it is opened with the headers as they are in the editor now. */
function subscribe(endpoint: URL, payload: SubscribePayload, headers: HeaderValues) {
  return {
    subscribe(sink: { next(result: ExecutionResult): void; error(error: unknown): void; complete(): void }) {
      const url = endpoint.href.replace(/^http/, 'ws');
      const client = createClient({ url, connectionParams: headers, retryAttempts: 0 });
      const unsubscribe = client.subscribe(payload, { ...sink, error: (error) => sink.error(readable(error)) });
      return { unsubscribe };
    },
  };
}

/** A socket fails with an event, which GraphiQL would print as `{ "isTrusted": true }`. */
function readable(error: unknown): unknown {
  if (error instanceof CloseEvent) return { message: `The connection closed (${error.code}). ${error.reason}`.trim() };
  if (error instanceof Event) return { message: 'The node cannot be reached.' };
  return error;
}

/** The editor's headers, whose names may be in any letter case, win over the defaults. */
function headersFor(token: string | null, edited: HeaderValues): HeaderValues {
  const defaults = { 'content-type': 'application/json', ...(token !== null && { authorization: `Bearer ${token}` }) };
  return { ...defaults, ...Object.fromEntries(new Headers(edited)) };
}

/** Sends queries over HTTP and subscriptions over a WebSocket. */
export function createFetcher(endpoint: URL, token: string | null): GraphiQLProps['fetcher'] {
  return async (payload, options) => {
    const headers = headersFor(token, options?.headers ?? {});
    const operation = options?.documentAST && getOperationAST(options.documentAST, payload.operationName);
    if (operation?.operation === 'subscription') return subscribe(endpoint, payload, headers);

    const response = await fetch(endpoint, {
      method: 'POST',
      headers,
      body: JSON.stringify(payload),
    });
    // A proxy with no node behind it answers in HTML.
    if (response.headers.get('content-type')?.includes('json')) return response.json();
    return { errors: [{ message: `The server answered with status ${response.status}, and not in JSON.` }] };
  };
}
