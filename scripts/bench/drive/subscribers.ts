import { once } from 'node:events';
import { WebSocket } from 'ws';
import { now } from '../clock.js';
import type { Announcement } from '../ethereum/index.js';
import { checkRows, FIELDS, type TxRow } from './answers.js';
import { waitUntil } from './wait.js';

interface Delivery {
  row: TxRow;
  firstAt: number;
  /** By socket. */
  received: Uint8Array;
  count: number;
}

interface Message {
  type: string;
  payload?: { data?: { tx?: TxRow } | null; errors?: unknown };
}

export const EVERY_PENDING_TX = `subscription { tx: newPendingTx ${FIELDS} }`;

/** Sockets that subscribe, over the older subprotocol that harmony speaks, and a record of what each has been sent. */
export class Subscribers {
  private readonly sockets: WebSocket[] = [];
  private readonly byHash = new Map<string, Delivery>();
  /** A message that was parsed for one socket needs only a look-up for the others. */
  private readonly byText = new Map<string, Delivery>();
  private readonly served = new Set<number>();
  private failure: Error | null = null;

  constructor(
    private readonly url: string,
    private readonly patienceMs: number,
  ) {}

  /** Opens a socket for each list of documents. */
  async open(documentsBySocket: readonly string[][]): Promise<void> {
    for (const documents of documentsBySocket) {
      const socket = new WebSocket(`${this.url.replace('http', 'ws')}/v1/graphql`, 'graphql-ws');
      const index = this.sockets.push(socket) - 1;
      const signal = AbortSignal.timeout(this.patienceMs);
      socket.on('error', (error) => this.fail(error.message));
      socket.on('close', (code, reason) => this.fail(`its socket was closed with ${code} ${reason}`));
      socket.on('message', (data) => this.receive(index, documentsBySocket.length, String(data)));
      await once(socket, 'open', { signal });
      socket.send(JSON.stringify({ type: 'connection_init', payload: {} }));
      await once(socket, 'message', { signal });
      for (const [id, query] of documents.entries()) {
        socket.send(JSON.stringify({ type: 'start', id: String(id), payload: { query } }));
      }
    }
  }

  /** The protocol does not acknowledge a subscription, so events are made until each socket has had one. */
  async warmUp(makeEvent: () => Promise<unknown>): Promise<void> {
    const isReady = async () => {
      await makeEvent();
      return this.check().served.size === this.sockets.length;
    };
    await waitUntil(isReady, this.patienceMs, () => `only ${this.served.size} subscribers have had an event`);
  }

  /** Waits until every socket has had every one of these. */
  async receiveAll(announcements: readonly Announcement[]): Promise<void> {
    const complaint = () => `${this.missing(announcements)} deliveries are lost`;
    await waitUntil(() => this.check().missing(announcements) === 0, this.patienceMs, complaint);
  }

  missing(announcements: readonly Announcement[]): number {
    return announcements.reduce((n, { tx }) => n + this.sockets.length - (this.byHash.get(tx.hash)?.count ?? 0), 0);
  }

  /** Checks those that have arrived, and gives the milliseconds that each took. */
  delays(announcements: readonly Announcement[]): number[] {
    this.check();
    return announcements.flatMap(({ tx, at }) => {
      const delivery = this.byHash.get(tx.hash);
      if (delivery === undefined) return [];
      checkRows([delivery.row], [tx]);
      return [delivery.firstAt - at];
    });
  }

  /** The hashes that were sent to any socket. */
  get hashes(): string[] {
    return [...this.check().byHash.keys()];
  }

  stop(): void {
    for (const socket of this.sockets) socket.terminate();
  }

  private check(): this {
    if (this.failure) throw this.failure;
    return this;
  }

  private receive(socket: number, sockets: number, text: string): void {
    const delivery = this.byText.get(text) ?? this.read(text, sockets);
    if (delivery === null) return;
    if (delivery.received[socket]) this.fail(`it was sent ${delivery.row.hash} twice`);
    delivery.received[socket] = 1;
    delivery.count++;
    this.served.add(socket);
  }

  private read(text: string, sockets: number): Delivery | null {
    const firstAt = now();
    const { type, payload }: Message = JSON.parse(text);
    if (type === 'connection_ack' || type === 'ka') return null;
    const row = payload?.data?.tx;
    if (!row || payload.errors || this.byHash.has(row.hash)) {
      this.fail(`it was sent ${text}`);
      return null;
    }
    const delivery = { row, firstAt, received: new Uint8Array(sockets), count: 0 };
    this.byHash.set(row.hash, delivery);
    this.byText.set(text, delivery);
    return delivery;
  }

  private fail(reason: string): void {
    this.failure ??= new Error(`a subscriber failed: ${reason}`);
  }
}
