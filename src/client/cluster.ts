import { forOlderNode, isTooNew } from './documents.js';
import { fromGraphQL, type GraphQLError, hasCode, MempoolError, reasonOf, TOO_OLD } from './errors.js';

const GRAPHQL_PATH = '/v1/graphql';
/** The longest delay that a timer takes, halved to leave room for sums. */
const MAX_TIMEOUT = 2 ** 30;

/** One node or load balancer, or several that stand in for one another. */
export type Urls = string | URL | readonly (string | URL)[];

interface Answer<Data> {
  readonly data?: Data | null;
  readonly errors?: readonly GraphQLError[];
}

export interface Asking {
  readonly signal?: AbortSignal | undefined;
  /** How long the query itself is meant to take. */
  readonly wait?: number;
  /** The node to begin with. */
  readonly first?: string;
  /** The document is the caller's, and is sent only as it is. */
  readonly verbatim?: boolean;
}

/** The nodes that a client was given, and how to reach them. It stays with one node for as long as that works. */
export class Cluster {
  readonly token: string | undefined;
  readonly timeout: number;
  #urls: [string, ...string[]];

  constructor(urls: Urls, token: string | undefined, timeout: number) {
    const [first, ...rest] = new Set([urls].flat().map(baseUrlOf));
    if (first === undefined) throw new MempoolError('BAD_INPUT', 'at least one URL is needed');
    // `fetch` would refuse such a token with an error that quotes it.
    if (token && /[^\x20-\x7e]/.test(token)) throw new MempoolError('BAD_INPUT', 'the token must be printable ASCII');
    if (!(typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT)) {
      throw new MempoolError('BAD_INPUT', `timeout must be a number from 1 to ${MAX_TIMEOUT} ms, not ${timeout}`);
    }
    this.#urls = [first, ...rest];
    this.token = token || undefined;
    this.timeout = timeout;
  }

  get size(): number {
    return this.#urls.length;
  }

  get preferred(): string {
    return this.#urls[0];
  }

  /** The URL whose turn comes after this one's. */
  after(url: string): string {
    return this.#urls[this.#urls.indexOf(url) + 1] ?? this.#urls[0];
  }

  /** The ring of URLs, turned so that this one is first. */
  #from(url: string): [string, ...string[]] {
    const index = this.#urls.indexOf(url);
    return [url, ...this.#urls.slice(index + 1), ...this.#urls.slice(0, index)];
  }

  socketUrlOf(url: string): string {
    return url.replace(/^http/, 'ws') + GRAPHQL_PATH;
  }

  /** Asks each node in turn until one answers. */
  async query<Data>(query: string, variables: object, asking: Asking): Promise<Data> {
    const failures: string[] = [];
    let areAllUp = true;
    for (const url of this.#from(asking.first ?? this.preferred)) {
      try {
        const data = await this.#ask<Data>(url, query, variables, asking);
        this.#urls = this.#from(url);
        return data;
      } catch (error) {
        asking.signal?.throwIfAborted();
        if (error instanceof MempoolError && !hasCode(error, 'UNREACHABLE', 'UNAVAILABLE')) throw error;
        areAllUp &&= hasCode(error, 'UNAVAILABLE');
        failures.push(`${url}: ${reasonOf(error)}`);
      }
    }
    throw new MempoolError(
      areAllUp ? 'UNAVAILABLE' : 'UNREACHABLE',
      `no mempool-mesh node ${areAllUp ? 'can do that now' : 'answered'} (${failures.join('; ')})`,
    );
  }

  /** Another node to move to, if this one reports that it is unwell and that one does not. */
  async healthierThan(url: string, signal: AbortSignal | undefined): Promise<string | null> {
    return this.size > 1 && (await this.#healthOf(url, signal)) === 503 ? this.healthyAfter(url, signal) : null;
  }

  /** The next other node that reports that it is well. */
  async healthyAfter(url: string, signal: AbortSignal | undefined): Promise<string | null> {
    for (const other of this.#from(url).slice(1)) {
      if ((await this.#healthOf(other, signal)) === 200) return other;
    }
    return null;
  }

  /** During an upgrade, some nodes lack what the documents select. */
  async #ask<Data>(
    url: string,
    query: string,
    variables: object,
    { signal, wait = 0, verbatim }: Asking,
  ): Promise<Data> {
    for (const document of [query, forOlderNode(query)]) {
      const body = JSON.stringify({ query: document, variables }, amountsAsText);
      try {
        return await this.#post<Data>(url, body, signal, this.timeout + wait);
      } catch (error) {
        if (verbatim || !isTooNew(error)) throw error;
      }
    }
    throw new MempoolError('UNAVAILABLE', TOO_OLD);
  }

  async #healthOf(url: string, signal: AbortSignal | undefined): Promise<number | null> {
    const reply = await fetchText(`${url}/v1/stat`, {}, signal, this.timeout).catch(() => null);
    return reply?.status ?? null;
  }

  async #post<Data>(url: string, body: string, signal: AbortSignal | undefined, timeout: number): Promise<Data> {
    const headers = {
      'content-type': 'application/json',
      ...(this.token && { authorization: `Bearer ${this.token}` }),
    };
    const { status, text } = await fetchText(url + GRAPHQL_PATH, { method: 'POST', headers, body }, signal, timeout);
    const answer = status > 500 ? null : answerOf<Data>(text);
    if (Array.isArray(answer?.errors) && answer.errors.length > 0) throw fromGraphQL(answer.errors);
    if (answer?.data) return answer.data;
    throw new MempoolError('UNREACHABLE', `HTTP ${status} with no GraphQL answer`);
  }
}

/** For `JSON.stringify`: the API takes amounts as decimal strings. */
export function amountsAsText(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? value.toString() : value;
}

function answerOf<Data>(text: string): Answer<Data> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** `AbortSignal.any` would be shorter, but on Node 20 it leaks from a long-lived signal and can lose a time-out. */
async function fetchText(url: string, init: RequestInit, signal: AbortSignal | undefined, timeout: number) {
  signal?.throwIfAborted();
  const request = new AbortController();
  const abort = (): void => request.abort(signal?.reason);
  const timer = setTimeout(() => request.abort(new Error(`no answer in ${timeout} ms`)), timeout);
  signal?.addEventListener('abort', abort);
  try {
    const response = await fetch(url, { ...init, signal: request.signal });
    return { status: response.status, text: await response.text() };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

/** Takes a node's address with or without a scheme and the GraphQL path. Errors leave it out: it may hold a secret. */
function baseUrlOf(given: string | URL): string {
  const text = typeof given === 'string' || given instanceof URL ? String(given).trim() : '';
  const full = text.includes('://') ? text.replace(/^ws/i, 'http') : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : null;
  if (url === null || !['http:', 'https:'].includes(url.protocol)) {
    throw new MempoolError('BAD_INPUT', "a node's URL must look like http://localhost:7000 (or https, ws or wss)");
  }
  if (url.username || url.password || url.search) {
    throw new MempoolError('BAD_INPUT', "a node's URL takes no user, password or query; use the token option");
  }
  return url.origin + url.pathname.replace(/(\/v1\/graphql)?\/*$/, '');
}
