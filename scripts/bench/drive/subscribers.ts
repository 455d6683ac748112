import { once } from 'node:events';
import { WebSocket } from 'ws';
import { now } from '../clock.js';
import type { Announcement } from '../ethereum/index.js';
import type { Told, Topic } from './topics.js';
import { waitUntil } from './wait.js';

interface Delivery {
  told: Told;
  firstAt: number;
  /** By socket. */
  received: Uint8Array;
  count: number;
}

/** Sockets that subscribe, and a record of what each has been sent. */
export class Subscribers {
  /** When a transaction last reached the last of the sockets. */
  lastAt = 0;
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

  /** Opens a socket for each topic. */
  async open(topics: readonly Topic[]): Promise<void> {
    for (const topic of topics) {
      const socket = new WebSocket(this.url.replace('http', 'ws') + topic.path, topic.protocols);
      const index = this.sockets.push(socket) - 1;
      const signal = AbortSignal.timeout(this.patienceMs);
      socket.on('error', (error) => this.fail(error.message));
      socket.on('close', (code, reason) => this.fail(`its socket was closed with ${code} ${reason}`));
      await once(socket, 'open', { signal });
      const id = await topic.subscribe({
        send: (text) => socket.send(text),
        async ask(text) {
          socket.send(text);
          const [data] = await once(socket, 'message', { signal });
          return String(data);
        },
      });
      socket.on('message', (data) => this.receive(index, topics.length, topic, String(data).replace(id, '')));
    }
  }

  get size(): number {
    return this.sockets.length;
  }

  /** GraphQL does not acknowledge a subscription, so events are made until each socket has had one. */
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
      delivery.told.check(tx);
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

  /** Throws if a socket has failed. */
  check(): this {
    if (this.failure) throw this.failure;
    return this;
  }

  private receive(socket: number, sockets: number, topic: Topic, text: string): void {
    const delivery = this.byText.get(text) ?? this.read(text, sockets, topic);
    if (delivery === null) return;
    if (delivery.received[socket]) this.fail(`it was sent ${delivery.told.hash} twice`);
    delivery.received[socket] = 1;
    if (++delivery.count === sockets) this.lastAt = now();
    this.served.add(socket);
  }

  private read(text: string, sockets: number, topic: Topic): Delivery | null {
    const firstAt = now();
    try {
      const told = topic.read(text);
      if (told === null) return null;
      if (this.byHash.has(told.hash)) throw new Error('it differs from an earlier one for that transaction');
      const delivery = { told, firstAt, received: new Uint8Array(sockets), count: 0 };
      this.byHash.set(told.hash, delivery);
      this.byText.set(text, delivery);
      return delivery;
    } catch (error) {
      this.fail(`it was sent ${text} (${error})`);
      return null;
    }
  }

  private fail(reason: string): void {
    this.failure ??= new Error(`a subscriber failed: ${reason}`);
  }
}
