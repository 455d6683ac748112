import type { Duplex } from 'node:stream';
import type { Follower, LoggedEvent } from '../../events/index.js';
import type { TurnIsOver } from '../turns.js';
import { Burst } from './burst.js';
import type { Courier, Flushable } from './courier.js';

/** One write, give or take a message. The next waits until the socket has taken it. */
const BURST_BYTES = 256 * 1024;
/** Events taken between two looks at the clock. */
const STRIDE = 32;

/** Adds the messages that an event makes for one subscriber. */
export type Render = (entry: LoggedEvent, burst: Burst) => void;

export interface Subscription {
  readonly follower: Follower;
  readonly render: Render;
}

export interface OutboxOptions {
  readonly socket: Duplex;
  readonly courier: Courier;
  readonly stallTime: number;
  readonly isOpen: () => boolean;
  readonly onStall: () => void;
  /** A `CursorError` means that the reader has fallen off the end of the log. */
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
    try {
      this.fill(burst, turnIsOver);
    } catch (error) {
      socket.write(burst.toBuffer());
      onError(error);
      return;
    }
    if (burst.bytes > 0) socket.write(burst.toBuffer());
    if (socket.writableNeedDrain) {
      this.stallTimer = setTimeout(onStall, stallTime);
      socket.once('drain', () => this.resume());
    } else if (this.ready.size > 0) courier.schedule(this);
  }

  private fill(burst: Burst, turnIsOver: TurnIsOver): void {
    for (const subscription of this.ready) {
      const { follower, render } = subscription;
      for (let taken = 0; taken < STRIDE && burst.bytes < BURST_BYTES; taken++) {
        const entry = follower.take();
        if (entry === undefined) break;
        render(entry, burst);
      }
      // To the back, so that a busy subscription does not starve the others on its socket.
      this.ready.delete(subscription);
      if (follower.hasMore) this.ready.add(subscription);
      if (burst.bytes >= BURST_BYTES || turnIsOver()) return;
    }
  }

  private resume(): void {
    this.stop();
    this.stallTimer = null;
    if (this.ready.size > 0) this.options.courier.schedule(this);
  }
}
