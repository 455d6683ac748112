import type { Duplex } from 'node:stream';
import { CursorError, InputError } from '../../events/index.js';
import type { TurnIsOver } from '../turns.js';
import { Burst } from './burst.js';
import { BURST_BYTES } from './burst-writer.js';
import type { Courier, Flushable } from './courier.js';

/** Events taken between two looks at the clock. */
const STRIDE = 32;

export interface Subscription {
  readonly source: { readonly hasMore: boolean };
  /** Adds the messages of its next event. False if none is at hand. */
  readonly renderNext: (burst: Burst) => boolean;
  /** Events would be missing from here on, so it must end with this error. */
  readonly onGap: (error: CursorError | InputError) => void;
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
  private isPaused = false;

  constructor(private readonly options: OutboxOptions) {}

  /** The subscription has events to take. */
  wake(subscription: Subscription): void {
    this.ready.add(subscription);
    if (this.stallTimer === null) this.options.courier.schedule(this);
  }

  remove(subscription: Subscription): void {
    this.ready.delete(subscription);
  }

  /** Nothing may come between the fragments of a long message. Returns the way to go on. */
  pause(): () => void {
    this.isPaused = true;
    return () => {
      this.isPaused = false;
      if (this.ready.size > 0 && this.stallTimer === null) this.options.courier.schedule(this);
    };
  }

  stop(): void {
    if (this.stallTimer !== null) clearTimeout(this.stallTimer);
  }

  flush(turnIsOver: TurnIsOver): void {
    const { socket, courier, stallTime, isOpen, onStall, onError } = this.options;
    if (this.isPaused || !isOpen()) return;
    const burst = new Burst();
    const failure = this.fill(burst, turnIsOver);
    if (burst.bytes > 0) courier.writer.write(socket, burst);
    if (failure !== null) {
      const { subscription, error } = failure;
      this.remove(subscription);
      const isGap = error instanceof CursorError && error.fault !== 'behind' && error.fault !== 'unavailable';
      if (isGap || error instanceof InputError) subscription.onGap(error);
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
      const { source, renderNext } = subscription;
      try {
        for (let taken = 0; taken < STRIDE && burst.bytes < BURST_BYTES; taken++) {
          if (!renderNext(burst)) break;
        }
      } catch (error) {
        return { subscription, error };
      }
      // To the back, so that a busy subscription does not starve the others on its socket.
      this.ready.delete(subscription);
      if (source.hasMore) this.ready.add(subscription);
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
