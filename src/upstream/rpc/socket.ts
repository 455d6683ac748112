import { once } from 'node:events';
import { WebSocket } from 'ws';
import { addressOf, type Endpoint } from './endpoint.js';
import { errorIn, RpcError, resultOf } from './errors.js';
import { silence, textOf } from './http.js';
import { errorOfConnection, errorOfResponse } from './http-errors.js';
import { isObject, parseJson } from './json.js';
import { MAX_REPLY_BYTES, type Request, type Transport } from './transport.js';

const MAX_REFUSAL_BYTES = 2 ** 20;

/** `onError` may be called more than once, and the first error is the cause. */
export function openWebSocket(
  endpoint: Endpoint,
  { timeout, maxPayload }: { timeout: number; maxPayload: number },
  onError: (error: RpcError) => void,
): WebSocket {
  const { target, headers } = addressOf(endpoint);
  const socket = new WebSocket(target, { headers, handshakeTimeout: timeout, maxPayload, perMessageDeflate: false });
  socket.on('error', (error) => onError(errorOfConnection(endpoint, error)));
  socket.on('unexpected-response', async (_request, response) => {
    const body = await textOf(response, MAX_REFUSAL_BYTES).catch(() => '');
    const { fault, message, retryAfter } = errorOfResponse(endpoint, response, body);
    // No call has been made yet, so none has been refused.
    const words = `the WebSocket handshake was answered with ${message}`;
    onError(new RpcError(fault === 'limited' ? fault : 'unreachable', words, null, retryAfter));
    socket.terminate();
  });
  return socket;
}

type Listener = (result: unknown) => void;

/** One JSON-RPC connection over a WebSocket. Once it has ended it stays so. */
export class Socket {
  /** Resolves to the reason. */
  readonly ended: Promise<RpcError>;
  private readonly webSocket: WebSocket;
  private readonly opened: Promise<unknown>;
  /** Each entry goes after `timeout`. */
  private readonly waiting = new Map<unknown, (reply: unknown) => void>();
  private readonly listeners = new Map<unknown, Listener>();
  private reason: RpcError | null = null;
  /** The latest rate limit that came with no id, and the last call that it can be for. */
  private throttled: { readonly error: RpcError; readonly upTo: number } | null = null;
  private lastId = 0;
  private heard = true;

  constructor(
    endpoint: Endpoint,
    private readonly timeout: number,
  ) {
    this.webSocket = openWebSocket(endpoint, { timeout, maxPayload: MAX_REPLY_BYTES }, (error) => this.close(error));
    const pinger = setInterval(() => this.ping(), timeout);
    this.webSocket.on('message', (data) => this.receive(parseJson(data.toString())));
    this.webSocket.on('pong', () => this.receive(null));
    this.ended = new Promise((resolve) => {
      this.webSocket.on('close', (code) => {
        clearInterval(pinger);
        this.reason ??= new RpcError('unreachable', `the connection was closed (code ${code})`);
        for (const settle of this.waiting.values()) settle(this.reason);
        resolve(this.reason);
      });
    });
    this.opened = once(this.webSocket, 'open').catch(() => this.ended);
  }

  get isOver(): boolean {
    return this.reason !== null;
  }

  get isIdle(): boolean {
    return this.waiting.size === 0 && this.webSocket.readyState === WebSocket.OPEN;
  }

  async call(method: string, params: readonly unknown[] = []): Promise<unknown> {
    return resultOf(await this.exchange(method, params));
  }

  async subscribe(params: readonly unknown[], listener: Listener): Promise<void> {
    // The first notice may be in the same packet as the reply, and so be handled before any promise settles.
    const listen = (reply: unknown) =>
      isObject(reply) && 'result' in reply && this.listeners.set(reply.result, listener);
    resultOf(await this.exchange('eth_subscribe', params, listen));
  }

  /** Resolves to the whole reply. */
  async exchange(method: string, params: readonly unknown[], onReply?: (reply: unknown) => void): Promise<unknown> {
    await this.opened;
    if (this.reason !== null) throw this.reason;
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      const settle = (reply: unknown): void => {
        clearTimeout(timer);
        this.waiting.delete(id);
        onReply?.(reply);
        if (reply instanceof RpcError) reject(reply);
        else resolve(reply);
      };
      const giveUp = () =>
        settle(this.throttled && id <= this.throttled.upTo ? this.throttled.error : silence(this.timeout));
      const timer = setTimeout(giveUp, this.timeout);
      this.waiting.set(id, settle);
      this.webSocket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    });
  }

  close(reason = new RpcError('unreachable', 'the connection is closed')): void {
    this.reason ??= reason;
    this.webSocket.terminate();
  }

  private receive(message: unknown): void {
    this.heard = true;
    if (!isObject(message)) return;
    if (isObject(message.params)) this.listeners.get(message.params.subscription)?.(message.params.result);
    else if (message.id === undefined || message.id === null) this.receiveUnaddressed(errorIn(message));
    else this.waiting.get(message.id)?.(message);
  }

  /** Unless only one call waits, the call that a rate limit was for shows when it is left unanswered. */
  private receiveUnaddressed(error: RpcError | null): void {
    if (error?.fault !== 'limited') return;
    this.throttled = { error, upTo: this.lastId };
    if (this.waiting.size === 1) for (const settle of this.waiting.values()) settle(error);
  }

  private ping(): void {
    if (!this.heard) this.close(silence(this.timeout));
    else if (this.webSocket.readyState === WebSocket.OPEN) this.webSocket.ping();
    this.heard = false;
  }
}

/** For an `RPCUrl` that is a WebSocket. It connects again whenever it has to. */
export class SocketTransport implements Transport {
  /** A refused batch is answered without an id, which on a shared socket matches no request. */
  readonly maxBatch = 1;
  readonly maxInFlight = Number.POSITIVE_INFINITY;
  breaks = 0;
  private socket: Socket | null = null;
  private closed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly timeout: number,
  ) {}

  async send([request]: readonly Request[]): Promise<unknown> {
    if (this.closed || request === undefined) throw new RpcError('unreachable', 'the connection is closed');
    if (this.socket?.isOver) this.breaks++;
    if (this.socket === null || this.socket.isOver) this.socket = new Socket(this.endpoint, this.timeout);
    return this.socket.exchange(request.method, request.params);
  }

  reconnect(): void {
    if (this.socket?.isIdle) this.socket.close();
  }

  close(): void {
    this.closed = true;
    this.socket?.close();
  }
}
