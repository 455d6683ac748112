import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Duplex } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { addressOf, type Endpoint } from './endpoint.js';
import { RpcError } from './errors.js';
import { errorOfConnection, errorOfResponse, quote } from './http-errors.js';
import { isObject, parseJson } from './json.js';
import { MAX_REPLY_BYTES, type Request, type Transport } from './transport.js';

/** Besu never closes an idle connection itself. */
const IDLE_TIMEOUT = 4_000;
/** Some gateways send a call's own error, such as a revert, with one of these statuses. */
const FAILED_CALL = [400, 404, 422, 500];

export class HttpTransport implements Transport {
  /** Erigon's limit, the lowest of any client. */
  readonly maxBatch = 100;
  /** Each takes a connection, and Besu has 80 for all the programs that use it. */
  readonly maxInFlight = 16;
  breaks = 0;
  private readonly client: typeof http | typeof https;
  private readonly agent: http.Agent;
  private readonly address: ReturnType<typeof addressOf>;
  private readonly countBreak = (): void => void this.breaks++;
  /** They were in use at `reconnect`, and end with their reply. */
  private readonly retired = new WeakSet<Duplex>();
  private closed = false;

  /** `timeout` is how long the endpoint may stay silent, in milliseconds. */
  constructor(
    private readonly endpoint: Endpoint,
    private readonly timeout: number,
  ) {
    this.address = addressOf(endpoint, { 'content-type': 'application/json' });
    this.client = this.address.target.protocol === 'https:' ? https : http;
    this.agent = new this.client.Agent({ keepAlive: true, maxSockets: this.maxInFlight, timeout: IDLE_TIMEOUT });
    this.agent.on('free', (socket: Duplex) => (this.retired.has(socket) ? this.letGo(socket) : this.keep(socket)));
  }

  async send(requests: readonly Request[], keepsErrors = false): Promise<unknown> {
    const response = await this.post(JSON.stringify(requests.length === 1 ? requests[0] : requests));
    const body = await textOf(chunksOf(response));
    const reply = parseJson(body);
    const isFailedCall = FAILED_CALL.includes(response.statusCode ?? 0) && isObject(reply) && isObject(reply.error);
    if (response.statusCode !== 200 && !(keepsErrors && isFailedCall)) {
      const error = errorOfResponse(this.endpoint, response, body);
      // Some gateways give a whole batch the status of its worst item.
      const hasResults = Array.isArray(reply) && reply.some((item) => isObject(item) && 'result' in item);
      if (!hasResults || error.fault === 'limited') throw error;
    }
    if (reply !== undefined) return reply;
    throw new RpcError('unreadable', `the reply is not JSON: ${quote(this.endpoint, body) || 'it is empty'}`, 200);
  }

  /** Resolves to the body of a successful reply, as it arrives. */
  async stream(body: string): Promise<AsyncIterable<Buffer>> {
    const response = await this.post(body);
    if (response.statusCode !== 200) throw errorOfResponse(this.endpoint, response, await textOf(chunksOf(response)));
    return chunksOf(response);
  }

  reconnect(): void {
    const listOf = (sockets: http.Agent['sockets']) => Object.values(sockets).flatMap((list) => list ?? []);
    for (const socket of listOf(this.agent.freeSockets)) this.letGo(socket);
    for (const socket of listOf(this.agent.sockets)) this.retired.add(socket);
  }

  close(): void {
    this.closed = true;
    this.agent.destroy();
  }

  /** On Node 24, an idle connection that the server ends gives neither `end` nor `error`, but only `close`. */
  private keep(socket: Duplex): void {
    if (socket.destroyed || socket.listeners('close').includes(this.countBreak)) return;
    socket.on('close', this.countBreak).once('timeout', () => socket.off('close', this.countBreak));
  }

  private letGo(socket: Duplex): void {
    socket.off('close', this.countBreak).destroy();
  }

  private post(body: string): Promise<IncomingMessage> {
    if (this.closed) return Promise.reject(new RpcError('unreachable', 'the connection is closed'));
    const { target, headers } = this.address;
    return new Promise((resolve, reject) => {
      let response: IncomingMessage | undefined;
      const request = this.client.request(target, {
        method: 'POST',
        agent: this.agent,
        timeout: this.timeout,
        headers,
      });
      request.on('socket', (socket) => {
        if (!socket.listeners('end').includes(this.countBreak))
          socket.on('end', this.countBreak).on('error', this.countBreak);
      });
      request.on('response', (incoming) => {
        response = incoming;
        resolve(incoming);
      });
      request.on('timeout', () => (response ?? request).destroy(silence(this.timeout)));
      request.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed an idle connection just as we took it up again.
        if (response === undefined && request.reusedSocket && error.code === 'ECONNRESET') resolve(this.post(body));
        else reject(errorOfConnection(this.endpoint, error));
      });
      request.end(body);
    });
  }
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

export async function textOf(body: AsyncIterable<Buffer>, maxBytes = MAX_REPLY_BYTES): Promise<string> {
  const decoder = new StringDecoder();
  let text = '';
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxBytes) throw new RpcError('unreadable', `the reply is over ${maxBytes} bytes`);
    text += decoder.write(chunk);
  }
  return text + decoder.end();
}
