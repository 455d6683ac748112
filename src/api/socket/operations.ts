import { setMaxListeners } from 'node:events';
import type { GraphQLFormattedError } from 'graphql';
import type { Events, TxFilter } from '../../events/index.js';
import type { AnswerWriter } from '../answer-writer.js';
import { type Operation, readOperation } from '../arguments.js';
import type { Engine } from '../engine.js';
import { type ErrorFormatter, limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import type { Quota } from '../quota.js';
import { abortOnGone } from '../scope.js';
import type { Shapes } from '../shapes.js';
import type { Outbox, Subscription } from './outbox.js';
import type { Plan, Planner } from './planner.js';

export type OperationId = string | number;

/** What all sockets share to run their operations. */
export interface OperationParts {
  readonly events: Events;
  readonly engine: Engine;
  readonly writer: AnswerWriter;
  readonly planner: Planner;
  readonly shapes: Shapes;
  readonly errors: ErrorFormatter;
  readonly limits: Limits;
  readonly subscriptions: Quota;
  readonly subscribedEntries: Quota;
}

/** How one socket's subprotocol tells of an operation. */
export interface Replies {
  /** The JSON of a result's message, up to its payload. */
  openingOf(id: OperationId): string;
  answer(id: OperationId, json: string): void;
  fail(id: OperationId, errors: readonly GraphQLFormattedError[]): void;
}

interface Running {
  readonly subscription: Subscription | null;
  end(): void;
}

/** The subscriptions and queries running on one socket. */
export class Operations {
  private readonly running = new Map<OperationId, Running>();

  constructor(
    private readonly parts: OperationParts,
    private readonly outbox: Outbox,
    private readonly replies: Replies,
  ) {}

  has(id: OperationId): boolean {
    return this.running.has(id);
  }

  /** A subscription is following the events by the time that this returns. */
  start(id: OperationId, payload: unknown): void {
    const { planner, errors, limits } = this.parts;
    try {
      if (this.running.size >= limits.operationsPerSocket) {
        throw limitExceeded('too many subscriptions on this connection', limits.operationsPerSocket);
      }
      const operation = readOperation(payload);
      const plan = planner.plan(operation);
      if (plan === null) void this.query(id, operation);
      else this.subscribe(id, plan);
    } catch (error) {
      this.replies.fail(id, errors.format([error]));
    }
  }

  end(id: OperationId): void {
    this.running.get(id)?.end();
    this.running.delete(id);
  }

  endAll(): void {
    for (const id of this.running.keys()) this.end(id);
  }

  /** For each `txEvents`, a cursor before which all of its events have been written to the socket. */
  cursors(): Record<string, string> {
    const cursors: [OperationId, string][] = [];
    for (const [id, { subscription }] of this.running) {
      const cursor = subscription?.feed.of === 'event' ? this.parts.events.progressOf(subscription.follower) : null;
      if (cursor !== null) cursors.push([id, cursor]);
    }
    return Object.fromEntries(cursors);
  }

  private subscribe(id: OperationId, plan: Plan): void {
    const { events, shapes, subscriptions, subscribedEntries } = this.parts;
    const cleanUps: (() => void)[] = [];
    const end = () => {
      for (const cleanUp of cleanUps) cleanUp();
    };
    try {
      cleanUps.push(subscriptions.take());
      cleanUps.push(subscribedEntries.take(entriesIn(plan.feed.filter)));
      cleanUps.push(shapes.retain(plan.shape));
      const follower = events.follow(plan.feed, plan.feed.after, () => this.outbox.wake(subscription));
      const subscription = { ...plan, follower, opening: Buffer.from(this.replies.openingOf(id)) };
      cleanUps.push(
        () => events.unfollow(follower),
        () => this.outbox.remove(subscription),
      );
      this.running.set(id, { subscription, end });
      if (follower.hasMore) this.outbox.wake(subscription);
    } catch (error) {
      end();
      throw error;
    }
  }

  private async query(id: OperationId, operation: Operation): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    // Each alias in a request may wait on it.
    setMaxListeners(0, signal);
    this.running.set(id, { subscription: null, end: () => abortOnGone(controller) });
    const reply = await this.execute(operation, signal).then(
      (json) => () => this.replies.answer(id, json),
      (error: unknown) => () => this.replies.fail(id, this.parts.errors.format([error])),
    );
    if (signal.aborted) return;
    this.end(id);
    reply();
  }

  private async execute(operation: Operation, signal: AbortSignal): Promise<string> {
    const { engine, writer, limits } = this.parts;
    const answer = await engine.query(operation, () => signal);
    const release = engine.reserve(answer);
    try {
      let json = '';
      for await (const slice of writer.slicesOf(answer)) {
        signal.throwIfAborted();
        json += slice;
        if (json.length > limits.socketAnswerBytes) {
          throw limitExceeded('the answer is too long for a WebSocket, so ask over HTTP', limits.socketAnswerBytes);
        }
      }
      return json;
    } finally {
      release();
    }
  }
}

function entriesIn(filter: TxFilter): number {
  return Object.values(filter).reduce((sum: number, value) => sum + (value instanceof Set ? value.size : 0), 0);
}
