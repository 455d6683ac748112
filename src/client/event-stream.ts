import { Attempts, isWorthRetrying } from './attempts.js';
import type { Cluster } from './cluster.js';
import { Connection } from './connection.js';
import { MempoolError } from './errors.js';
import { Inbox } from './inbox.js';
import { checkOptions, type Names } from './options.js';
import { kindsToFollow, Repeats } from './repeats.js';
import { type OpenSocket, socketOpener } from './socket.js';
import type { EventKind, TxEvent, TxFilter } from './types.js';
import { Bell, pause } from './waiting.js';

export type StreamStatus = { connected: true; url: string } | { connected: false; url: string; error: MempoolError };

export interface EventsOptions {
  filter?: TxFilter;
  /** All kinds by default. */
  kinds?: readonly EventKind[];
  /** A cursor to resume from. By default the stream starts now. */
  after?: string;
  /** Ends the stream. The loop that reads it throws the signal's reason. */
  signal?: AbortSignal;
  /** Told of each connection made, lost or refused. The stream needs no help with any of them. */
  onStatus?: (status: StreamStatus) => void;
}

const EVENTS_OPTIONS: Names<EventsOptions> = { filter: true, kinds: true, after: true, signal: true, onStatus: true };

export interface EventStream extends AsyncIterableIterator<TxEvent> {
  /** Once this resolves, whatever happens next will be in the stream. */
  readonly ready: Promise<void>;
  /** Resumes after the events read so far. It moves on while the filter is quiet, so save this one. */
  readonly cursor: string | undefined;
  /** Ends the stream, and the loop that reads it, without an error. */
  close(): void;
}

/** Connects at once, and keeps an inbox filled from whichever node will serve it. */
export class ResumingStream implements EventStream {
  readonly ready: Promise<void>;
  readonly #cluster: Cluster;
  readonly #options: EventsOptions;
  readonly #inbox: Inbox;
  readonly #repeats = new Repeats();
  readonly #stopped = new AbortController();
  readonly #arrival = new Bell();
  readonly #room = new Bell();
  readonly #events = this.#read();
  #connection: Connection | undefined;
  #markReady = (): void => {};
  #failure: { readonly error: unknown } | undefined;

  constructor(cluster: Cluster, options: EventsOptions) {
    this.#cluster = cluster;
    this.#options = options;
    this.#inbox = new Inbox(options.after);
    this.ready = new Promise((resolve, reject) => {
      this.#markReady = resolve;
      this.#run().then(resolve, (error: unknown) => {
        this.#failure = { error };
        this.#arrival.ring();
        reject(error);
      });
    });
    // The loop throws the same error, so a caller need not await `ready`.
    this.ready.catch(() => {});
  }

  get cursor(): string | undefined {
    return this.#inbox.delivered;
  }

  close(): void {
    this.#stopped.abort();
    this.#connection?.end();
    this.#arrival.ring();
    this.#room.ring();
  }

  next(): Promise<IteratorResult<TxEvent>> {
    return this.#events.next();
  }

  return(): Promise<IteratorResult<TxEvent>> {
    this.close();
    return this.#events.return();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async *#read(): AsyncGenerator<TxEvent, void> {
    for (;;) {
      this.#options.signal?.throwIfAborted();
      if (this.#stopped.signal.aborted) return;
      const event = this.#inbox.take();
      if (this.#inbox.isEmpty) this.#room.ring();
      if (event !== undefined) yield event;
      else if (this.#failure !== undefined) throw this.#failure.error;
      else await this.#arrival.next();
    }
  }

  async #run(): Promise<void> {
    checkOptions('events', this.#options, EVENTS_OPTIONS);
    const { signal } = this.#options;
    const close = (): void => this.close();
    signal?.throwIfAborted();
    signal?.addEventListener('abort', close);
    try {
      await this.#keepConnected(await socketOpener());
      signal?.throwIfAborted();
    } finally {
      signal?.removeEventListener('abort', close);
    }
  }

  async #keepConnected(openSocket: OpenSocket): Promise<void> {
    const { signal } = this.#stopped;
    const cluster = this.#cluster;
    let url = cluster.preferred;
    const attempts = new Attempts(cluster);

    while (!signal.aborted) {
      const { error, servedAt, next } = await this.#visit(url, openSocket);
      if (servedAt !== undefined) attempts.served(performance.now() - servedAt, error);
      if (error === null) {
        while (!this.#inbox.isEmpty && !signal.aborted) await this.#room.next();
        continue;
      }
      if (!isWorthRetrying(error)) throw error;
      this.#report({ connected: false, url, error });

      const last = attempts.failed(error);
      if (last !== null) throw last;
      url = next;
      await pause(attempts.round, signal);
    }
  }

  /** Follows one node until the connection ends. `error` is null if we ended it: the inbox is full, or we are done. */
  async #visit(url: string, openSocket: OpenSocket) {
    const { filter } = this.#options;
    // GraphQL takes one value for a list of one, as it does in the filter.
    const kinds = this.#options.kinds && [this.#options.kinds].flat();
    let servedAt: number | undefined;
    let next = this.#cluster.after(url);

    const markServed = (): void => {
      if (servedAt !== undefined) return;
      servedAt = performance.now();
      this.#markReady();
      this.#report({ connected: true, url });
    };
    const connection: Connection = new Connection({
      openSocket,
      cluster: this.#cluster,
      url,
      variables: { filter, kinds: kinds && kindsToFollow(kinds), after: this.#inbox.received },
      onEvent: (event, size) => {
        const wanted = this.#repeats.admit(event) && (kinds?.includes(event.kind) ?? true);
        if (wanted) this.#inbox.add(event, size);
        else this.#inbox.skipTo(event.cursor);
        if (this.#inbox.isFull) connection.end();
        this.#arrival.ring();
        markServed();
      },
      onCursor: (cursor) => {
        this.#inbox.skipTo(cursor);
        markServed();
      },
      // A node that has lost its Ethereum node still answers pings, but has no outcomes to tell.
      onHeartbeat: async () => {
        const healthier = await this.#cluster.healthierThan(url, this.#stopped.signal);
        if (healthier === null) return;
        next = healthier;
        connection.end(new MempoolError('UNREACHABLE', `${url}: the node reports that it is unhealthy`));
      },
    });
    this.#connection = connection;
    const error = await connection.ended;
    return { error, servedAt, next };
  }

  /** Off this stack, so that a callback that throws is the caller's uncaught error and not a lost connection. */
  #report(status: StreamStatus): void {
    queueMicrotask(() => this.#options.onStatus?.(status));
  }
}
