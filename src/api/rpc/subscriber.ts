import { randomBytes } from 'node:crypto';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { type Channel, CLOSE } from '../stream/channel.js';
import type { Courier } from '../stream/courier.js';
import type { Outbox, Subscription } from '../stream/outbox.js';
import type { Render, Subscriptions } from '../stream/subscriptions.js';
import { type Feed, type Feeds, NEW_HEADS } from './feeds.js';
import type { Heads } from './heads.js';
import type { Scope } from './scope.js';

export interface SubscriberParts {
  readonly feeds: Feeds;
  readonly heads: Heads;
  readonly subscriptions: Subscriptions;
  readonly courier: Courier;
  readonly limits: Limits;
}

type Sink = Pick<Outbox, 'wake' | 'remove'>;

/** It closes `params`, and the burst closes the message. */
export const payloadOf = (json: string): Buffer => Buffer.from(`${json}}`);

/** The subscriptions of one socket. */
export class Subscriber {
  private readonly running = new Map<string, () => void>();

  constructor(
    private readonly channel: Channel,
    private readonly parts: SubscriberParts,
  ) {}

  /** Returns the id. Its notifications wait for the end of `scope`, since a client drops those with an id new to it. */
  subscribe(params: readonly unknown[], scope: Scope): string {
    const { feeds, limits } = this.parts;
    const feed = feeds.read(params);
    // A batch can outlast its socket.
    if (scope.caller.isGone()) return '';
    if (this.running.size >= limits.operationsPerSocket) {
      throw limitExceeded('too many subscriptions on this connection', limits.operationsPerSocket);
    }
    // Clients read an id as a number, and would send it back without a leading zero.
    const id = `0x1${randomBytes(16).toString('hex').slice(1)}`;
    const opening = Buffer.from(
      `{"jsonrpc":"2.0","method":"eth_subscription","params":{"subscription":"${id}","result":`,
    );
    const sink = this.heldUntilEndOf(scope);
    this.running.set(id, feed === NEW_HEADS ? this.followHeads(sink, opening) : this.follow(sink, opening, feed));
    return id;
  }

  unsubscribe(id: string): boolean {
    this.running.get(id.toLowerCase())?.();
    return this.running.delete(id.toLowerCase());
  }

  endAll(): void {
    for (const id of this.running.keys()) this.unsubscribe(id);
  }

  private follow(sink: Sink, opening: Buffer, feed: Feed): () => void {
    const { subscriptions, courier } = this.parts;
    const { form } = feed;
    const render: Render = ({ seq, event }, burst) =>
      burst.add(opening, courier.shared(form, seq) ?? courier.share(form, seq, payloadOf(form(event))));
    return subscriptions.open(sink, feed, null, { render, onGap: this.onGap }).close;
  }

  private followHeads(sink: Sink, opening: Buffer): () => void {
    const release = this.parts.subscriptions.admit();
    const source = this.parts.heads.read(() => sink.wake(subscription));
    const subscription: Subscription = {
      source,
      renderNext(burst) {
        const payload = source.take();
        if (payload !== undefined) burst.add(opening, payload);
        return payload !== undefined;
      },
      onGap: this.onGap,
    };
    return () => {
      source.close();
      sink.remove(subscription);
      release();
    };
  }

  /** Rule 15. JSON-RPC has no way to end one subscription with an error. */
  private readonly onGap = ({ message }: Error): void =>
    this.channel.close(CLOSE.tryAgainLater, message.replace('cursor expired', 'UNAVAILABLE'));

  private heldUntilEndOf(scope: Scope): Sink {
    const { outbox } = this.channel;
    let isHeld = true;
    let woken: Subscription | null = null;
    scope.onEnd(() => {
      isHeld = false;
      if (woken !== null) outbox.wake(woken);
    });
    return {
      wake(subscription) {
        if (isHeld) woken = subscription;
        else outbox.wake(subscription);
      },
      remove(subscription) {
        woken = null;
        outbox.remove(subscription);
      },
    };
  }
}
