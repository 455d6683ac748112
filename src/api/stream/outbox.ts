import type { Duplex } from 'node:stream';
import { CursorError, type Delivery, type Follower } from '../../events/index.js';
import type { TurnIsOver } from '../turns.js';
import { Burst } from './burst.js';
import type { Courier, Flushable } from './courier.js';

/** One write, give or take a message. The next waits until the socket has taken it. */
const BURST_BYTES = 256 * 1024;
/** Events taken between two looks at the clock. */
const STRIDE = 32;

/** Adds the messages that an event makes for one subscriber. */
export type Render = (entry: Delivery, burst: Burst) => void;

export interface Subscription {
  readonly follower: Follower;
  readonly render: Render;
  /** Events would be missing from here on, so it must end with this error. */
  readonly onGap: (error: CursorError) => void;
}

export interface OutboxOptions {
  readonly socket: Duplex;
  readonly courier: Courier;
  readonly stallTime: number;
  readonly isOpen: () => boolean;
  readonly onStall: () => void;
  /** The whole socket must close. */
  readonly onError: (error: unknown) => void;
}

/** Moves one socket's events from their followers to the wire, no faster than the client reads. */
export class Outbox implements Flushable {
  private readonly ready = new Set<Subscription>();
  private stallTimer: NodeJS.Timeout | null = null;

  constructor(private readonly options: OutboxOptions) {}

  /** The subscription has events to take. */
  wake(subscription: Subscription): void {
    this.ready.add(subscription);
    if (this.stallTimer === null) this.options.courier.schedule(this);
  }

  remove(subscription: Subscription): void {
    this.ready.delete(subscription);
  }

  stop(): void {
    if (this.stallTimer !== null) clearTimeout(this.stallTimer);
  }

  flush(turnIsOver: TurnIsOver): void {
    const { socket, courier, stallTime, isOpen, onStall, onError } = this.options;
    if (!isOpen()) return;
    const burst = new Burst();
    const failure = this.fill(burst, turnIsOver);
    if (burst.bytes > 0) socket.write(burst.toBuffer());
    if (failure !== null) {
      const { subscription, error } = failure;
      this.remove(subscription);
      if (error instanceof CursorError && error.fault !== 'behind' && error.fault !== 'unavailable')
        subscription.onGap(error);
      else onError(error);
      if (!isOpen()) return;
    }
    if (socket.writableNeedDrain) {
      this.stallTimer = setTimeout(onStall, stallTime);
      socket.once('drain', () => this.resume());
    } else if (this.ready.size > 0) courier.schedule(this);
  }

  /** It stops at the first subscription that fails. */
  private fill(burst: Burst, turnIsOver: TurnIsOver): { subscription: Subscription; error: unknown } | null {
    for (const subscription of this.ready) {
      const { follower, render } = subscription;
      try {
        for (let taken = 0; taken < STRIDE && burst.bytes < BURST_BYTES; taken++) {
          const entry = follower.take();
          if (entry === undefined) break;
          render(entry, burst);
        }
      } catch (error) {
        return { subscription, error };
      }
      // To the back, so that a busy subscription does not starve the others on its socket.
      this.ready.delete(subscription);
      if (follower.hasMore) this.ready.add(subscription);
      if (burst.bytes >= BURST_BYTES || turnIsOver()) break;
    }
    return null;
  }

  private resume(): void {
    this.stop();
    this.stallTimer = null;
    if (this.ready.size > 0) this.options.courier.schedule(this);
  }
}
