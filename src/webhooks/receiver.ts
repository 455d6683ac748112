import type { LookupAddress } from 'node:dns';
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { formatDuration } from '../common/formats.js';
import type { WebhookDefinition } from '../watch/index.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import { keyOf, signedHeaders } from './signature.js';
import { hostOf, RefusedTargetError, type TargetGuard } from './target-guard.js';

/** Of an answer's body, read and thrown away so that its connection can be used again. */
const DRAINED_BYTES = 64 * 1024;
/** Node's own servers close an idle connection after five seconds. */
const IDLE_TIME = 4000;
/** These speak of the server, and not of the message. */
const BUSY = [408, 429, 502, 503, 504];
const GONE = 410;

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'it refused the connection',
  ECONNRESET: 'it closed the connection without an answer',
  ENOTFOUND: 'its host name is not known',
  EAI_AGAIN: 'its host name could not be looked up',
};

export interface Failure {
  /** It has nothing of the URL or of the answer's body. */
  readonly cause: string;
  /** The receiver read the message and said no. */
  readonly isRefusal?: boolean;
  /** It asked for no more messages. */
  readonly isGone?: boolean;
  /** It asked for this long a pause. */
  readonly pause?: number;
}

/** Posts signed messages to one URL, on connections of its own. It follows no redirect. */
export class Receiver {
  private readonly url: URL;
  private readonly key: Buffer;
  private readonly protocol: typeof http | typeof https;
  private readonly agent: http.Agent;
  private resolving: Promise<LookupAddress[]> | null = null;
  private isClosed = false;

  constructor(
    { url, secret }: Pick<WebhookDefinition, 'url' | 'secret'>,
    private readonly guard: TargetGuard,
    private readonly limits: Limits,
  ) {
    this.url = new URL(url);
    this.key = keyOf(secret);
    this.protocol = this.url.protocol === 'https:' ? https : http;
    this.agent = new this.protocol.Agent({ keepAlive: true, timeout: IDLE_TIME, lookup: this.lookup });
  }

  /** Null if it was delivered. Never rejects. */
  async post(message: Message): Promise<Failure | null> {
    try {
      // Node looks up only names.
      if (isIP(hostOf(this.url)) !== 0) await this.guard.addressesOf(hostOf(this.url));
      return this.judge(await this.request(message));
    } catch (error) {
      return { cause: causeOf(error) };
    }
  }

  close(): void {
    this.isClosed = true;
    this.agent.destroy();
  }

  /** The addresses that are judged are those that are connected to, so a name cannot change in between. */
  private readonly lookup: LookupFunction = (host, { all }, callback) => {
    // One at a time, since a slow look-up holds a thread that other receivers need.
    this.resolving ??= this.guard.addressesOf(host).finally(() => {
      this.resolving = null;
    });
    this.resolving.then(
      (found) => (all ? callback(null, found) : callback(null, found[0]?.address ?? '', found[0]?.family)),
      (error) => callback(error, ''),
    );
  };

  private request(message: Message): Promise<IncomingMessage> {
    const { id, body } = message;
    const { answerTime } = this.limits;
    const headers = {
      'content-type': 'application/json',
      'content-length': Buffer.byteLength(body),
      'user-agent': 'mempool-mesh',
      ...signedHeaders(this.key, id, body, Date.now()),
    };
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw new Error('closed');
      const request = this.protocol.request(this.url, { method: 'POST', headers, agent: this.agent });
      const timer = setTimeout(() => request.destroy(new SilenceError(answerTime)), answerTime);
      let [answer, failure]: [IncomingMessage | null, unknown] = [null, null];
      request.on('error', (error) => {
        failure = error;
      });
      request.on('response', (response) => {
        answer = response;
        drain(request, response);
      });
      // Not before, or a receiver that never ends its answers could make us hold any number of connections.
      request.on('close', () => {
        clearTimeout(timer);
        if (answer !== null) resolve(answer);
        // The receiver may have closed that connection as idle just as we took it.
        else if (request.reusedSocket && codeOf(failure) === 'ECONNRESET') resolve(this.request(message));
        else reject(failure);
      });
      request.end(body);
    });
  }

  private judge({ statusCode: status = 0, headers }: IncomingMessage): Failure | null {
    if (status >= 200 && status < 300) return null;
    const cause = `it answered ${status}${status >= 300 && status < 400 ? ', and redirects are not followed' : ''}`;
    if (!BUSY.includes(status)) return { cause, isRefusal: true, isGone: status === GONE };
    const asked = headers['retry-after'] ?? '';
    const wait = /^\d+$/.test(asked) ? 1000 * Number(asked) : Date.parse(asked) - Date.now();
    if (wait > 0) return { cause, pause: Math.min(wait, this.limits.longestRetryAfter) };
    return { cause, pause: status === 429 ? this.limits.probePeriod : 0 };
  }
}

class SilenceError extends Error {
  constructor(time: number) {
    super(`it did not answer in ${formatDuration(time)}`);
  }
}

function drain(request: ClientRequest, response: IncomingMessage): void {
  let bytes = 0;
  response.on('error', () => {});
  response.on('data', (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes > DRAINED_BYTES) request.destroy();
  });
}

const codeOf = (error: unknown): string => (error instanceof Error && 'code' in error ? String(error.code) : '');

/** Only a code is taken from Node's errors, whose messages can quote the URL or the receiver. */
function causeOf(error: unknown): string {
  if (error instanceof RefusedTargetError || error instanceof SilenceError) return error.message;
  const code = codeOf(error);
  return CAUSES[code] ?? `the request failed${code === '' ? '' : ` (${code})`}`;
}
