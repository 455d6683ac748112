import type { Events, Follower, Interest, TxFilter } from '../../events/index.js';
import type { Limits } from '../limits.js';
import { Quota } from '../quota.js';
import type { Outbox, Subscription } from './outbox.js';

export interface OpenSubscription {
  readonly follower: Follower;
  close(): void;
}

/** Starts the subscriptions of every protocol, within the node's bounds. */
export class Subscriptions {
  private readonly running: Quota;
  private readonly entries: Quota;

  constructor(
    private readonly events: Events,
    limits: Limits,
  ) {
    this.running = new Quota('subscriptions on this node', limits.subscriptions);
    this.entries = new Quota('filter entries on this node', limits.subscribedEntries);
  }

  get count(): number {
    return this.running.used;
  }

  /** It is following the events by the time that this returns. */
  open(
    outbox: Outbox,
    interest: Interest,
    after: string | null,
    output: Omit<Subscription, 'follower'>,
  ): OpenSubscription {
    const cleanUps: (() => void)[] = [];
    const close = () => {
      for (const cleanUp of cleanUps) cleanUp();
    };
    try {
      cleanUps.push(this.running.take());
      cleanUps.push(this.entries.take(entriesIn(interest.filter)));
      const follower = this.events.follow(interest, after, () => outbox.wake(subscription));
      const subscription = { follower, ...output };
      cleanUps.push(
        () => this.events.unfollow(follower),
        () => outbox.remove(subscription),
      );
      if (follower.hasMore) outbox.wake(subscription);
      return { follower, close };
    } catch (error) {
      close();
      throw error;
    }
  }
}

function entriesIn(filter: TxFilter): number {
  return Object.values(filter).reduce((sum: number, value) => sum + (value instanceof Set ? value.size : 0), 0);
}
