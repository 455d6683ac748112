import { setMaxListeners } from 'node:events';
import type { GraphQLFormattedError } from 'graphql';
import type { Events, Follower } from '../../../events/index.js';
import { limitExceeded } from '../../errors.js';
import type { Limits } from '../../limits.js';
import type { Outbox } from '../../stream/outbox.js';
import type { Subscriptions } from '../../stream/subscriptions.js';
import type { AnswerWriter } from '../answer-writer.js';
import { type Operation, readOperation } from '../arguments.js';
import type { Engine } from '../engine.js';
import type { ErrorFormatter } from '../error-formatter.js';
import { abortOnGone } from '../scope.js';
import type { Shapes } from '../shapes.js';
import type { Plan, Planner } from './planner.js';
import type { Renderer } from './renderer.js';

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
  readonly subscriptions: Subscriptions;
  readonly renderer: Renderer;
}

/** How one socket's subprotocol tells of an operation. */
export interface Replies {
  /** The JSON of a result's message, up to its payload. */
  openingOf(id: OperationId): string;
  answer(id: OperationId, json: string): void;
  fail(id: OperationId, errors: readonly GraphQLFormattedError[]): void;
}

interface Running {
  /** Only for a `txEvents`, which alone has cursors. */
  readonly follower: Follower | null;
  end(): void;
}

/** The subscriptions and queries running on one socket. */
export class Operations {
  private readonly running = new Map<OperationId, Running>();

  constructor(
    private readonly parts: OperationParts,
    private readonly outbox: Outbox,
    private readonly replies: Replies,
    private readonly requireAdmin: () => void,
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
      const operation = readOperation(payload, limits);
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
    for (const [id, { follower }] of this.running) {
      const cursor = follower && this.parts.events.progressOf(follower);
      if (cursor !== null) cursors.push([id, cursor]);
    }
    return Object.fromEntries(cursors);
  }

  private subscribe(id: OperationId, plan: Plan): void {
    const { shapes, subscriptions, renderer } = this.parts;
    const { feed, shape } = plan;
    const releaseShape = shapes.retain(shape);
    try {
      const render = renderer.renderOf(plan, this.replies.openingOf(id));
      const onGap = (error: unknown) => {
        this.end(id);
        this.replies.fail(id, this.parts.errors.format([error]));
      };
      const { follower, close } = subscriptions.open(this.outbox, feed, feed.after, { render, onGap });
      const end = () => {
        close();
        releaseShape();
      };
      this.running.set(id, { follower: feed.of === 'event' ? follower : null, end });
    } catch (error) {
      releaseShape();
      throw error;
    }
  }

  private async query(id: OperationId, operation: Operation): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    // Each alias in a request may wait on it.
    setMaxListeners(0, signal);
    this.running.set(id, { follower: null, end: () => abortOnGone(controller) });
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
    const answer = await engine.query(operation, { signal: () => signal, requireAdmin: this.requireAdmin });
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
