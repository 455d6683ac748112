import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { type WebSocket, WebSocketServer } from 'ws';
import { listen } from '../../devnet/ports.js';
import { quantity } from '../workload/sign.js';
import type { WorkloadTx } from '../workload/stream.js';
import { type Block, type Chain, headerOf } from './chain.js';
import { answer, type RpcCall, refusalOf, replyOpening } from './rpc.js';
import type { TxPool } from './txpool.js';

interface Subscription {
  socket: WebSocket;
  topic: unknown;
  withBodies: boolean;
}

/** A provider's endpoint, which has no `txpool`. */
export interface Hosting {
  /** Its answer to `web3_clientVersion`. */
  client: string;
  feed: 'bodies' | 'hashes';
}

/** One monitor's Ethereum node: JSON-RPC over HTTP and WebSocket on one port. Snapshots are served over HTTP only. */
export class Endpoint {
  private readonly server = createServer((request, response) => {
    this.respond(request, response).catch(() => response.destroy());
  });
  private readonly subscriptions = new Map<string, Subscription>();
  private subscriptionsMade = 0;
  private readonly signals = new EventEmitter();
  private waitingPolls = 0;
  private calls = new Map<string, number>();

  /** While `allowedPolls` is 0, a request for a snapshot waits. That gives a measured poll a known start and end. */
  constructor(
    private readonly chain: Chain,
    readonly pool: TxPool,
    private allowedPolls: number,
    private readonly hosting?: Hosting,
  ) {
    this.server.keepAliveTimeout = 120_000;
    new WebSocketServer({ server: this.server }).on('connection', (socket) => this.accept(socket));
  }

  listen(): Promise<number> {
    return listen(this.server);
  }

  get hasWaitingPoll(): boolean {
    return this.waitingPolls > 0;
  }

  get hasFeed(): boolean {
    return [...this.subscriptions.values()].some(({ topic }) => topic === 'newPendingTransactions');
  }

  /** How often each method has been called since the last time. Each call in a batch counts, and no snapshot does. */
  takeCalls(): Map<string, number> {
    const { calls } = this;
    this.calls = new Map();
    return calls;
  }

  allowPolls(count: number): void {
    this.allowedPolls = count;
    this.signals.emit('allowed');
  }

  announceTx({ summary, json }: WorkloadTx): void {
    this.notify('newPendingTransactions', (withBodies) => (withBodies ? json.toString('latin1') : `"${summary.hash}"`));
  }

  announceHead(block: Block): void {
    this.notify('newHeads', () => JSON.stringify(headerOf(block)));
  }

  private notify(topic: string, resultFor: (withBodies: boolean) => string): void {
    for (const [id, subscription] of this.subscriptions) {
      if (subscription.topic !== topic) continue;
      const params = `{"subscription":"${id}","result":${resultFor(subscription.withBodies)}}`;
      subscription.socket.send(`{"jsonrpc":"2.0","method":"eth_subscription","params":${params}}`);
    }
  }

  private async respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const calls: RpcCall | RpcCall[] = JSON.parse(await text(request));
    response.setHeader('content-type', 'application/json');
    if (Array.isArray(calls) || calls.method !== 'txpool_content' || this.hosting) {
      response.end(answerAll(calls, (call) => this.answer(call)));
      return;
    }
    await this.awaitTurn(response);
    response.write(replyOpening(calls));
    await pipeline(Readable.from(this.pool.snapshot()), response, { end: false });
    response.end('}');
  }

  /** Rejects if the caller hangs up first, so that an abandoned request uses up no turn. */
  private async awaitTurn(response: ServerResponse): Promise<void> {
    const hangUp = new AbortController();
    response.once('close', () => hangUp.abort());
    this.waitingPolls++;
    try {
      while (this.allowedPolls === 0) await once(this.signals, 'allowed', { signal: hangUp.signal });
      this.allowedPolls--;
    } finally {
      this.waitingPolls--;
    }
  }

  private accept(socket: WebSocket): void {
    socket.on('error', () => socket.terminate());
    socket.on('message', (data) => {
      socket.send(answerAll(JSON.parse(String(data)), (call) => this.answerOn(socket, call)));
    });
    socket.on('close', () => {
      for (const [id, subscription] of this.subscriptions) {
        if (subscription.socket === socket) this.subscriptions.delete(id);
      }
    });
  }

  private answer(call: RpcCall): string {
    const { method } = call;
    this.calls.set(method, (this.calls.get(method) ?? 0) + 1);
    if (this.hosting && method.startsWith('txpool_')) return refusalOf(call);
    if (this.hosting && method === 'web3_clientVersion') return `${replyOpening(call)}"${this.hosting.client}"}`;
    return answer(call, this.chain, this.pool);
  }

  private answerOn(socket: WebSocket, call: RpcCall): string {
    const [first, second] = call.params ?? [];
    if (call.method === 'eth_unsubscribe') return `${replyOpening(call)}${this.subscriptions.delete(String(first))}}`;
    if (call.method !== 'eth_subscribe') return this.answer(call);
    const id = quantity(++this.subscriptionsMade);
    this.subscriptions.set(id, {
      socket,
      topic: first,
      withBodies: second === true && this.hosting?.feed !== 'hashes',
    });
    return `${replyOpening(call)}"${id}"}`;
  }
}

function answerAll(calls: RpcCall | RpcCall[], answerOne: (call: RpcCall) => string): string {
  return Array.isArray(calls) ? `[${calls.map(answerOne)}]` : answerOne(calls);
}
