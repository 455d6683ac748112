import { backOff } from '../common/back-off.js';
import { amountsAsText, type Cluster } from './cluster.js';
import { EVENTS_SUBSCRIPTION, forOlderNode, isTooNew } from './documents.js';
import { type ErrorCode, fromGraphQL, type GraphQLError, MempoolError, reasonOf, TOO_OLD } from './errors.js';
import type { OpenSocket, Socket } from './socket.js';
import type { TxEvent } from './types.js';

const SUBSCRIPTION_ID = 'events';
/** How soon to ask again when a pong comes before the subscription has begun. */
const FIRST_PING_DELAY = 50;
const LONGEST_PING_DELAY = 500;
/** A node holds a resumed subscription for up to 18 s while it catches up, and a new one until it follows the chain. */
export const LONGEST_HOLD = 20_000;

/** Closes that another try would only repeat. Any other is worth a reconnection. */
const FINAL_CLOSES: Readonly<Record<number, ErrorCode>> = {
  1009: 'LIMIT_EXCEEDED',
  4400: 'BAD_INPUT',
  4401: 'UNAUTHENTICATED',
  4403: 'UNAUTHENTICATED',
};

type Message =
  | { type: 'connection_ack' | 'ping' | 'complete' }
  | { type: 'pong'; payload?: { cursors?: Record<string, string> } }
  | { type: 'next'; payload: { data?: { txEvents: TxEvent } | null; errors?: GraphQLError[] } }
  | { type: 'error'; payload: GraphQLError[] };

export interface ConnectionOptions {
  readonly openSocket: OpenSocket;
  readonly cluster: Cluster;
  readonly url: string;
  readonly variables: object;
  /** `size` is the length of the event's JSON. */
  onEvent(event: TxEvent, size: number): void;
  /** Every event up to this cursor has been passed to `onEvent`. */
  onCursor(cursor: string): void;
  onHeartbeat(): void;
}

/** One `txEvents` subscription on one socket, in the graphql-transport-ws protocol. */
export class Connection {
  /** Why it ended: null if it was by `end()`. */
  readonly ended: Promise<MempoolError | null>;
  readonly #options: ConnectionOptions;
  readonly #socket: Socket;
  readonly #heartbeat: ReturnType<typeof setInterval>;
  #startingPing: ReturnType<typeof setTimeout> | undefined;
  #settle = (_error: MempoolError | null): void => {};
  #state: 'opening' | 'subscribing' | 'live' | 'ended' = 'opening';
  #heard = false;
  #query = EVENTS_SUBSCRIPTION;
  #subscribedAt = 0;
  #emptyPongs = 0;

  constructor(options: ConnectionOptions) {
    const { cluster, url } = options;
    this.#options = options;
    this.ended = new Promise((resolve) => {
      this.#settle = resolve;
    });
    const payload = cluster.token ? { Authorization: `Bearer ${cluster.token}` } : {};
    this.#socket = options.openSocket(cluster.socketUrlOf(url), {
      open: () => this.#send({ type: 'connection_init', payload }),
      message: (text) => this.#receive(text),
      close: (code, reason) =>
        this.#fail(
          reason || `closed with code ${code}`,
          reason.startsWith('UNAVAILABLE:') ? 'UNAVAILABLE' : FINAL_CLOSES[code],
        ),
    });
    this.#heartbeat = setInterval(() => this.#beat(), cluster.timeout);
  }

  /** No callback is called after this. */
  end(error: MempoolError | null = null): void {
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    clearInterval(this.#heartbeat);
    clearTimeout(this.#startingPing);
    this.#socket.drop();
    this.#settle(error);
  }

  #fail(reason: string, code: ErrorCode = 'UNREACHABLE'): void {
    this.end(new MempoolError(code, `${this.#options.url}: ${reason}`));
  }

  #send(message: object): void {
    if (this.#state !== 'ended') this.#socket.send(JSON.stringify(message, amountsAsText));
  }

  #beat(): void {
    if (!this.#heard) {
      this.#fail(`silent for ${this.#options.cluster.timeout} ms`);
      return;
    }
    this.#heard = false;
    this.#send({ type: 'ping' });
    this.#options.onHeartbeat();
  }

  #receive(text: string): void {
    if (this.#state === 'ended') return;
    try {
      this.#handle(JSON.parse(text), text.length);
    } catch (error) {
      this.#fail(`unreadable message: ${reasonOf(error)}`);
    }
  }

  #handle(message: Message, size: number): void {
    switch (message.type) {
      case 'connection_ack':
        this.#subscribe();
        break;
      case 'next': {
        const { data, errors } = message.payload;
        if (!data) {
          this.end(fromGraphQL(errors ?? []));
          break;
        }
        this.#markLive();
        this.#options.onEvent(data.txEvents, size);
        break;
      }
      case 'pong':
        this.#takeCursor(message.payload?.cursors?.[SUBSCRIPTION_ID]);
        break;
      case 'ping':
        this.#send({ type: 'pong' });
        break;
      case 'error':
        this.#takeRefusal(fromGraphQL(message.payload));
        break;
      case 'complete':
        this.#fail('the node ended the subscription');
        break;
    }
  }

  #subscribe(): void {
    const payload = { query: this.#query, variables: this.#options.variables };
    this.#state = 'subscribing';
    this.#subscribedAt = performance.now();
    this.#heard = true;
    this.#send({ type: 'subscribe', id: SUBSCRIPTION_ID, payload });
    this.#send({ type: 'ping' });
  }

  #takeRefusal(error: MempoolError): void {
    if (!isTooNew(error)) this.end(error);
    else if (this.#query !== EVENTS_SUBSCRIPTION) this.#fail(TOO_OLD, 'UNAVAILABLE');
    else {
      this.#query = forOlderNode(this.#query);
      this.#subscribe();
    }
  }

  /** A pong says how far the subscription has got. It travels behind the events, so it can never overtake one. */
  #takeCursor(cursor: string | undefined): void {
    this.#heard = true;
    if (cursor !== undefined) {
      this.#markLive();
      this.#options.onCursor(cursor);
    } else if (this.#state === 'subscribing') this.#awaitStart();
  }

  #awaitStart(): void {
    if (performance.now() - this.#subscribedAt > LONGEST_HOLD) {
      this.#fail(`the node has not begun the stream in ${LONGEST_HOLD} ms`, 'UNAVAILABLE');
      return;
    }
    const delay = backOff(++this.#emptyPongs, FIRST_PING_DELAY, LONGEST_PING_DELAY);
    clearTimeout(this.#startingPing);
    this.#startingPing = setTimeout(() => this.#send({ type: 'ping' }), delay);
  }

  #markLive(): void {
    this.#state = 'live';
    this.#heard = true;
  }
}
