import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { WebSocket, WebSocketServer } from 'ws';
import type { Anvil } from './anvil.js';
import type { Answer, Call } from './json-rpc.js';
import { PartialPool, type Sees } from './partial-pool.js';
import { listen } from './ports.js';

type Target = Pick<Anvil, 'url' | 'wsUrl'>;
type Transport = 'http' | 'ws';
type Forward = (call: Call) => Promise<Answer>;

interface Request {
  id: unknown;
  method: string;
  params?: unknown[];
}

export interface ProxyOptions {
  sees?: Sees;
  host?: string;
  port?: number;
}

/** A JSON-RPC endpoint, HTTP and WebSocket on one port, that shows part of anvil's pool and injects faults. */
export class RpcProxy {
  url = '';
  wsUrl = '';
  readonly pool: PartialPool;
  /** How often each method has been called. */
  readonly counts: Record<string, number> = {};

  /** Wraps each call, also within a batch, to rewrite, fail or delay it. Throwing cuts the connection. */
  onCall: (
    call: Call & { transport: Transport },
    forward: (call?: Call) => Promise<Answer>,
  ) => Answer | Promise<Answer> = (_, forward) => forward();

  /** Wraps each HTTP request, and must end the response. `forward` gives the body that would have been sent. */
  onHttp: (
    exchange: { request: IncomingMessage; calls: Call[]; response: ServerResponse },
    forward: () => Promise<string>,
  ) => unknown = async ({ response }, forward) => response.end(await forward());

  /** Sees each WebSocket handshake. */
  onHandshake: (request: IncomingMessage) => void = () => {};

  /** Rewrites what a subscription such as `newHeads` delivers. Undefined drops it. */
  onNotification: (subscription: string, result: unknown) => unknown = (_, result) => result;

  readonly #target: Target;
  readonly #server = createServer((request, response) => {
    this.#serveHttp(request, response).catch(() => response.destroy());
  });
  readonly #webSockets = new WebSocketServer({ server: this.#server });
  readonly #sockets = new Set<Socket>();
  #isCut = false;

  private constructor(target: Target, sees: Sees | null) {
    this.#target = target;
    this.pool = new PartialPool(target.url, sees);
    this.#webSockets.on('connection', (client, request) => {
      this.onHandshake(request);
      this.#serveWebSocket(client);
    });
    // `listen` reports a busy port; ws repeats the error here.
    this.#webSockets.on('error', () => {});
    this.#server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
      if (this.#isCut) socket.destroy();
    });
  }

  static async start(target: Target, { sees, host, port }: ProxyOptions = {}): Promise<RpcProxy> {
    const proxy = new RpcProxy(target, sees ?? null);
    const address = `127.0.0.1:${await listen(proxy.#server, port, host)}`;
    proxy.url = `http://${address}`;
    proxy.wsUrl = `ws://${address}`;
    return proxy;
  }

  /** Breaks every connection, and each new one until `restore`. */
  cut(): void {
    this.#isCut = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  restore(): void {
    this.#isCut = false;
  }

  dropWebSockets(): void {
    for (const client of this.#webSockets.clients) client.terminate();
  }

  async stop(): Promise<void> {
    this.cut();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  async #reply(body: Request | Request[], transport: Transport, forward: Forward): Promise<string> {
    const replyTo = async (request: Request) => {
      const call = callOf(request);
      this.counts[call.method] = (this.counts[call.method] ?? 0) + 1;
      const answer = await this.onCall({ ...call, transport }, (rewritten = call) => forward(rewritten));
      return { jsonrpc: '2.0', id: request.id, ...answer };
    };
    return JSON.stringify(await (Array.isArray(body) ? Promise.all(body.map(replyTo)) : replyTo(body)));
  }

  async #serveHttp(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body: Request | Request[] = JSON.parse(await text(request));
    response.setHeader('content-type', 'application/json');
    await this.onHttp({ request, calls: [body].flat().map(callOf), response }, () =>
      this.#reply(body, 'http', (call) => this.pool.answer(call)),
    );
  }

  #serveWebSocket(client: WebSocket): void {
    const feed = new WebSocket(this.#target.wsUrl);
    const hangUp = () => {
      client.terminate();
      feed.terminate();
    };
    for (const socket of [client, feed]) socket.on('close', hangUp).on('error', hangUp);
    const opened = once(feed, 'open').catch(hangUp);
    const waiting = new Map<number, (answer: Answer) => void>();
    const subscriptions = new Map<unknown, string>();
    let lastId = 0;

    const forward: Forward = async (call) => {
      if (!call.method.endsWith('subscribe')) return this.pool.answer(call);
      await opened;
      const id = ++lastId;
      feed.send(JSON.stringify({ jsonrpc: '2.0', id, method: call.method, params: call.params }));
      return new Promise((resolve) => {
        waiting.set(id, (answer) => {
          if ('result' in answer) subscriptions.set(answer.result, String(call.params[0]));
          waiting.delete(id);
          resolve(answer);
        });
      });
    };
    client.on('message', (data) => {
      const respond = async () => client.send(await this.#reply(JSON.parse(String(data)), 'ws', forward));
      respond().catch(hangUp);
    });

    // One at a time, so that a look-up cannot reorder notifications.
    let relayed = Promise.resolve();
    feed.on('message', (data) => {
      const message = JSON.parse(String(data));
      const { id, result, error, params } = message;
      if (params === undefined) return waiting.get(id)?.(error === undefined ? { result } : { error });
      const relay = async () => {
        const name = subscriptions.get(params.subscription) ?? '';
        if (name === 'newPendingTransactions' && !(await this.pool.announces(params.result))) return;
        params.result = await this.onNotification(name, params.result);
        if (params.result !== undefined) client.send(JSON.stringify(message));
      };
      relayed = relayed.then(relay).catch(hangUp);
    });
  }
}

function callOf({ method, params = [] }: Request): Call {
  return { method, params };
}
