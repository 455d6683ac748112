import type { GraphiQLProps } from 'graphiql';
import { type ExecutionResult, getOperationAST, type OperationDefinitionNode, parse } from 'graphql';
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

/** GraphiQL rereads its editor 100 ms after a change, and until then names an operation of the text before. */
function operationIn(query: string, name?: string | null): OperationDefinitionNode | null {
  try {
    const document = parse(query);
    return getOperationAST(document, name) ?? getOperationAST(document) ?? null;
  } catch {
    // The node says what is wrong with it.
    return null;
  }
}

/** Sends queries over HTTP and subscriptions over a WebSocket. */
export function createFetcher(endpoint: URL, token: string | null): GraphiQLProps['fetcher'] {
  return async ({ query, variables, operationName }, options) => {
    const headers = headersFor(token, options?.headers ?? {});
    const operation = operationIn(query, operationName);
    const payload = { query, variables, operationName: operation?.name?.value };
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
