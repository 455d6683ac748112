import type { Attempt, Outbox, Queued } from './outbox.js';
import type { Failure, Receiver } from './receiver.js';

export interface DispatcherOptions {
  /** False once the lease may have run out, or the receiver has asked for no more. */
  readonly maySend: () => boolean;
  /** `passed` are the earlier messages of its transaction that are given up. */
  readonly onDelivered: (message: Queued, passed: readonly Queued[]) => void;
  readonly onFailed: (failure: Failure) => void;
}

/** Keeps posting what an outbox has due. Its times are by `performance.now`. */
export class Dispatcher {
  private receiver: Receiver | null = null;
  private timer: NodeJS.Timeout | undefined;
  private readonly posts = new Set<Promise<void>>();

  constructor(
    private readonly outbox: Outbox,
    private readonly options: DispatcherOptions,
  ) {}

  /** Requests to the last receiver are cut off. */
  use(receiver: Receiver): void {
    this.receiver?.close();
    this.receiver = receiver;
    this.outbox.retryAll();
  }

  /** Call it whenever the outbox has gained a message, or `maySend` may have turned true. */
  pump(): void {
    const { outbox, receiver } = this;
    clearTimeout(this.timer);
    if (receiver === null || !this.options.maySend()) return;
    const now = performance.now();
    for (let attempt = outbox.next(now); attempt !== null; attempt = outbox.next(now)) {
      const post: Promise<void> = this.post(receiver, attempt).then(() => void this.posts.delete(post));
      this.posts.add(post);
    }
    if (outbox.wakeAt < Infinity) this.timer = setTimeout(() => this.pump(), outbox.wakeAt - now);
  }

  /** Lets the requests under way end, for a while. */
  async stop(patience: number): Promise<void> {
    const { receiver } = this;
    this.receiver = null;
    clearTimeout(this.timer);
    const timer = setTimeout(() => receiver?.close(), patience);
    await Promise.all(this.posts);
    clearTimeout(timer);
    receiver?.close();
  }

  private async post(receiver: Receiver, attempt: Attempt): Promise<void> {
    const { outbox, options } = this;
    const failure = await receiver.post(attempt.message);
    if (failure === null) options.onDelivered(attempt.message, outbox.delivered(attempt, performance.now()));
    else if (receiver !== this.receiver) outbox.cancelled(attempt);
    else {
      outbox.failed(attempt, failure, performance.now());
      options.onFailed(failure);
    }
    this.pump();
  }
}
