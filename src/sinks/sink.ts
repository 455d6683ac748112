import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { backOff } from '../common/back-off.js';
import { messageOf } from '../common/errors.js';
import { type MovementKind, movementsOf, type PoolEvent } from '../events/index.js';
import { Backlog, type Bounds } from './backlog.js';
import type { Broker, Message, Publish } from './broker.js';
import { encodeMessage } from './message.js';

/** The first sync of a full pool of the default size fits, so a working broker loses nothing of it. */
const BACKLOG_BOUNDS: Bounds = { messages: 400_000, bytes: 256 * 2 ** 20 };
/** Keeps a batch of large transactions from stalling the event loop. */
const MAX_BATCH_BYTES = 2 ** 20;
/** A batch that fails on this many connections is given up, so that it cannot block those behind it. */
const MAX_ATTEMPTS = 3;
const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 5000;
/** A quarter of the time that the process has to stop. */
const FLUSH_MS = 500;

export interface SinkOptions {
  readonly broker: Broker;
  readonly topics: Readonly<Record<MovementKind, string>>;
  readonly log: Logger;
  readonly bounds?: Bounds;
}

/** Publishes harmony's four topics to one broker, in order, and never makes the node wait for it. */
export class Sink {
  readonly name: string;
  published = 0;
  lost = 0;
  readonly #options: SinkOptions;
  readonly #backlog: Backlog;
  readonly #running: Promise<void>;
  readonly #stopped = new AbortController();
  #connection = new AbortController();
  /** Sent but not yet answered. It is sent again on the next connection, so a subscriber may see it twice. */
  #batch: Message[] = [];
  #attempts = 0;
  #reconnections = 0;
  #wake = () => {};
  #isStopping = false;
  #problem: string | null = null;
  #lostBeforeProblem = 0;

  constructor(options: SinkOptions) {
    this.name = options.broker.name;
    this.#options = options;
    this.#backlog = new Backlog(options.bounds ?? BACKLOG_BOUNDS);
    this.#running = this.#run();
  }

  get waiting(): number {
    return this.#backlog.length + this.#batch.length;
  }

  get problems(): string[] {
    return this.#problem === null ? [] : [this.#problem];
  }

  accept(events: readonly PoolEvent[]): void {
    for (const event of events) {
      for (const movement of movementsOf(event)) {
        const lost = this.#backlog.push(event.state, movement);
        if (lost > 0) this.#lose(lost, 'too many are waiting for it');
      }
    }
    this.#wake();
  }

  /** Gives a working broker a moment to take what is waiting. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#wake();
    const abort = () => {
      this.#stopped.abort();
      this.#connection.abort();
    };
    const deadline = setTimeout(abort, this.#problem === null && this.waiting > 0 ? FLUSH_MS : 0);
    await this.#running;
    clearTimeout(deadline);
    const lost = this.lost - this.#lostBeforeProblem + this.waiting;
    if (lost > 0) this.#options.log.warn({ lost }, `Stopped with messages that ${this.name} never got.`);
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      this.#connection = new AbortController();
      const publish = await this.#connect();
      if (publish !== null) await this.#drain(publish);
      this.#connection.abort();
      if (this.#isStopping && this.waiting === 0) return;
      await sleep(backOff(++this.#reconnections, FIRST_RETRY_MS, LONGEST_RETRY_MS, 0), undefined, { signal }).catch(
        () => {},
      );
    }
  }

  async #connect(): Promise<Publish | null> {
    try {
      return await this.#options.broker.connect(this.#connection.signal);
    } catch (error) {
      if (this.#problem === null && !this.#isStopping) {
        this.#report(`Cannot publish to ${this.name} (${messageOf(error)}); messages wait while it is retried.`);
      }
      return null;
    }
  }

  /** Returns when the connection fails, or when the sink is stopping and has nothing left. */
  async #drain(publish: Publish): Promise<void> {
    for (;;) {
      if (this.#batch.length === 0) this.#takeBatch();
      if (this.#batch.length > 0) {
        if (!(await this.#send(publish))) return;
      } else {
        this.#recover();
        if (this.#isStopping) return;
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }

  #takeBatch(): void {
    const { broker, topics } = this.#options;
    this.#attempts = 0;
    for (let bytes = 0; bytes < MAX_BATCH_BYTES && this.#batch.length < broker.batchSize; ) {
      const waiting = this.#backlog.shift();
      if (waiting === null) return;
      const data = encodeMessage(waiting.state, waiting.movement.pool);
      this.#batch.push({ topic: topics[waiting.movement.kind], data });
      bytes += data.length;
    }
  }

  async #send(publish: Publish): Promise<boolean> {
    try {
      await publish(this.#batch);
      this.published += this.#batch.length;
      this.#batch = [];
      this.#reconnections = 0;
      return true;
    } catch (error) {
      // One failure is no news: brokers close idle connections.
      if (++this.#attempts >= MAX_ATTEMPTS) this.#lose(this.#batch.splice(0).length, messageOf(error));
      return false;
    }
  }

  #lose(count: number, reason: string): void {
    if (this.lost === this.#lostBeforeProblem) this.#report(`Messages for ${this.name} are being lost (${reason}).`);
    this.lost += count;
  }

  #report(problem: string): void {
    this.#problem = problem;
    this.#options.log.warn(problem);
  }

  #recover(): void {
    if (this.#problem === null) return;
    this.#options.log.info({ lost: this.lost - this.#lostBeforeProblem }, `Publishing to ${this.name} has caught up.`);
    this.#problem = null;
    this.#lostBeforeProblem = this.lost;
  }
}
