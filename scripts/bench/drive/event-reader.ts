import { WebSocket } from 'ws';
import { now } from '../clock.js';
import { waitUntil } from './wait.js';

const DOCUMENT = `subscription ($filter: TxFilter, $after: String) {
  txEvents(filter: $filter, after: $after) { id cursor kind tx { hash from to nonce value pool } }
}`;

interface Message {
  type: string;
  payload?: {
    data?: { txEvents?: { kind: string; tx: { hash: string } } } | null;
    errors?: unknown;
    cursors?: Record<string, string>;
  };
}

export interface Interest {
  filter?: { hash?: string[]; list?: string };
  after?: string;
}

/** Clears a record that is kept by kind and hash. */
export function forgetLives(record: Map<string, number>, hashes: readonly string[]): void {
  for (const kind of ['PENDING', 'CONFIRMED', 'FINALIZED']) for (const hash of hashes) record.delete(`${kind} ${hash}`);
}

/** One subscriber to `txEvents`, and when it was told each thing. Being told anything twice is a failure. */
export class EventReader {
  /** The first cursor that it was given. */
  start: string | undefined;
  /** By kind and hash. */
  private readonly arrivals = new Map<string, number>();
  private readonly socket: WebSocket;
  private failure: Error | null = null;

  constructor(
    url: string,
    private readonly interest: Interest,
    private readonly patienceMs: number,
  ) {
    this.socket = new WebSocket(`${url.replace('http', 'ws')}/v1/graphql`, 'graphql-transport-ws');
    this.socket.on('open', () => this.send({ type: 'connection_init' }));
    this.socket.on('message', (data) => this.receive(String(data)));
    this.socket.on('error', (error) => this.fail(error.message));
    this.socket.on('close', (code, reason) => this.fail(`its socket was closed with ${code} ${reason}`));
  }

  /** How many events it has been told. */
  get count(): number {
    return this.arrivals.size;
  }

  async ready(): Promise<void> {
    const hasCursor = () => {
      if (this.start === undefined && this.socket.readyState === WebSocket.OPEN) this.send({ type: 'ping' });
      return this.start !== undefined;
    };
    await this.until(hasCursor, () => 'a subscription has not begun');
  }

  /** Waits until it has been told this of every one of these transactions. */
  async told(kind: string, hashes: readonly string[]): Promise<void> {
    let missing = hashes;
    const hasAll = () => {
      missing = missing.filter((hash) => !this.arrivals.has(`${kind} ${hash}`));
      return missing.length === 0;
    };
    await this.until(hasAll, () => `${missing.length} of ${hashes.length} have had no ${kind}, such as ${missing[0]}`);
  }

  toldAt(kind: string, hash: string): number {
    const at = this.arrivals.get(`${kind} ${hash}`);
    if (at === undefined) throw new Error(`${hash} has had no ${kind}`);
    return at;
  }

  /** For a long run, once these have had their last event. */
  forget(hashes: readonly string[]): void {
    forgetLives(this.arrivals, hashes);
  }

  stop(): void {
    this.socket.terminate();
  }

  private until(holds: () => boolean, complaint: () => string): Promise<void> {
    const check = () => {
      if (this.failure) throw this.failure;
      return holds();
    };
    return waitUntil(check, this.patienceMs, complaint);
  }

  private receive(text: string): void {
    const at = now();
    const { type, payload }: Message = JSON.parse(text);
    if (type === 'connection_ack') {
      this.send({ type: 'subscribe', id: '1', payload: { query: DOCUMENT, variables: this.interest } });
    } else if (type === 'ping') {
      this.send({ type: 'pong' });
    } else if (type === 'pong') {
      this.start ??= payload?.cursors?.[1];
    } else {
      const event = payload?.data?.txEvents;
      const key = `${event?.kind} ${event?.tx.hash}`;
      if (!event || payload?.errors) this.fail(`it was sent ${text}`);
      else if (this.arrivals.has(key)) this.fail(`it was told ${key} twice`);
      else this.arrivals.set(key, at);
    }
  }

  private send(message: object): void {
    this.socket.send(JSON.stringify(message));
  }

  private fail(reason: string): void {
    this.failure ??= new Error(`a subscriber failed: ${reason}`);
  }
}
