import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { StringDecoder } from 'node:string_decoder';
import { addressOf, type Endpoint } from './endpoint.js';
import { errorOfReply, RpcError } from './errors.js';
import { isObject, parseJson } from './json.js';
import { MAX_REPLY_BYTES, type Request, type Transport } from './transport.js';

const UNSUPPORTED_STATUSES = [403, 405, 501];

export class HttpTransport implements Transport {
  /** Erigon's limit, the lowest of any client. */
  readonly maxBatch = 100;
  private readonly client: typeof http | typeof https;
  private readonly agent: http.Agent;
  private closed = false;

  /** `timeout` is how long the endpoint may stay silent, in milliseconds. */
  constructor(
    private readonly endpoint: Endpoint,
    private readonly timeout: number,
  ) {
    this.client = new URL(endpoint.url).protocol === 'https:' ? https : http;
    this.agent = new this.client.Agent({ keepAlive: true });
  }

  async send(requests: readonly Request[]): Promise<unknown> {
    const body = await this.stream(JSON.stringify(requests.length === 1 ? requests[0] : requests));
    const reply = parseJson(await textOf(body));
    if (reply === undefined) throw new RpcError('unreadable', 'the reply is not JSON');
    return reply;
  }

  /** Resolves to the body of a successful reply, as it arrives. */
  async stream(body: string): Promise<AsyncIterable<Buffer>> {
    const response = await this.post(body);
    const { statusCode = 0, headers } = response;
    if (statusCode !== 200) throw errorOfResponse(statusCode, headers['retry-after'], await textOf(chunksOf(response)));
    return chunksOf(response);
  }

  close(): void {
    this.closed = true;
    this.agent.destroy();
  }

  private post(body: string): Promise<IncomingMessage> {
    if (this.closed) return Promise.reject(new RpcError('unreachable', 'the connection is closed'));
    const { target, headers } = headersFor(this.endpoint);
    return new Promise((resolve, reject) => {
      let response: IncomingMessage | undefined;
      const request = this.client.request(target, {
        method: 'POST',
        agent: this.agent,
        timeout: this.timeout,
        headers,
      });
      request.on('response', (incoming) => {
        response = incoming;
        resolve(incoming);
      });
      request.on('timeout', () => (response ?? request).destroy(silence(this.timeout)));
      request.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed an idle connection just as we took it up again.
        if (response === undefined && request.reusedSocket && error.code === 'ECONNRESET') resolve(this.post(body));
        else reject(error);
      });
      request.end(body);
    });
  }
}

export function headersFor(endpoint: Endpoint): ReturnType<typeof addressOf> {
  return addressOf(endpoint, { 'content-type': 'application/json' });
}

export function cutShort(): RpcError {
  return new RpcError('unreachable', 'the reply was cut short');
}

export function silence(timeout: number): RpcError {
  return new RpcError('unreachable', `no answer for ${timeout / 1000} s`);
}

async function* chunksOf(response: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (error) {
    throw error instanceof RpcError ? error : cutShort();
  }
}

export async function textOf(body: AsyncIterable<Buffer>): Promise<string> {
  const decoder = new StringDecoder();
  let text = '';
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new RpcError('unreadable', `the reply is over ${MAX_REPLY_BYTES} bytes`);
    text += decoder.write(chunk);
  }
  return text + decoder.end();
}

export function errorOfResponse(status: number, retryHeader: string | undefined, body: string): RpcError {
  const reply = parseJson(body);
  const stated = isObject(reply) && reply.error !== undefined ? errorOfReply(reply.error) : null;
  const message = `HTTP ${status}${stated === null ? ` ${http.STATUS_CODES[status] ?? ''}` : `: ${stated.message}`}`;
  const retryAfter = readRetryAfter(retryHeader);
  if (status === 429 || retryAfter !== null) return new RpcError('limited', message, status, retryAfter);
  if (stated !== null && status < 502) return stated.reworded(message);
  if (UNSUPPORTED_STATUSES.includes(status)) return new RpcError('unsupported', message, status);
  return new RpcError(status < 500 ? 'refused' : 'unreachable', message, status);
}

/** The header holds either seconds or a date. */
function readRetryAfter(header: string | undefined): number | null {
  if (header === undefined) return null;
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? null : Math.max(0, wait);
}
