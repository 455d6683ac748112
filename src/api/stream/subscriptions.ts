import { quote } from '../../common/formats.js';
import {
  type AddressLists,
  type Delivery,
  type Events,
  type Follower,
  InputError,
  type Interest,
  type Start,
  type TxFilter,
} from '../../events/index.js';
import type { Limits } from '../limits.js';
import { Quota } from '../quota.js';
import type { Burst } from './burst.js';
import type { Outbox, Subscription } from './outbox.js';

/** Adds the messages that an event makes for one subscriber. */
export type Render = (entry: Delivery, burst: Burst) => void;

export interface OpenSubscription {
  readonly follower: Follower;
  close(): void;
}

/** Starts the subscriptions of every protocol, within the node's bounds. */
export class Subscriptions {
  private readonly running: Quota;
  private readonly entries: Quota;
  private readonly ofLists = new Set<Follower>();

  constructor(
    private readonly events: Events,
    lists: Pick<AddressLists, 'onDeleted'>,
    limits: Limits,
  ) {
    lists.onDeleted((name) => {
      const error = new InputError('notFound', `the list ${quote(name)} has been deleted`);
      for (const follower of this.ofLists)
        if (follower.matcher.interest.filter.list?.name === name) follower.fail(error);
    });
    this.running = new Quota('subscriptions on this node', limits.subscriptions);
    this.entries = new Quota('filter entries on this node', limits.subscribedEntries);
  }

  get count(): number {
    return this.running.used;
  }

  /** Counts a subscription that follows something other than the events. Returns the way to end that. */
  admit(): () => void {
    return this.running.take();
  }

  /** It is following the events by the time that this returns. */
  follow(interest: Interest, start: Start, onReady: () => void): OpenSubscription {
    const cleanUps: (() => void)[] = [];
    const close = () => {
      for (const cleanUp of cleanUps) cleanUp();
    };
    try {
      cleanUps.push(this.admit());
      cleanUps.push(this.entries.take(entriesIn(interest.filter)));
      const follower = this.events.follow(interest, start, onReady);
      cleanUps.push(() => this.events.unfollow(follower));
      if (interest.filter.list !== undefined) this.ofLists.add(follower);
      cleanUps.push(() => this.ofLists.delete(follower));
      return { follower, close };
    } catch (error) {
      close();
      throw error;
    }
  }

  /** The same, with its events going to a socket. */
  open(
    outbox: Pick<Outbox, 'wake' | 'remove'>,
    interest: Interest,
    after: string | null,
    { render, onGap }: { readonly render: Render } & Pick<Subscription, 'onGap'>,
  ): OpenSubscription {
    const { follower, close } = this.follow(interest, after, () => outbox.wake(subscription));
    const renderNext = (burst: Burst): boolean => {
      const entry = follower.take();
      if (entry !== undefined) render(entry, burst);
      return entry !== undefined;
    };
    const subscription: Subscription = { source: follower, renderNext, onGap };
    if (follower.hasMore) outbox.wake(subscription);
    return {
      follower,
      close() {
        close();
        outbox.remove(subscription);
      },
    };
  }
}

function entriesIn(filter: TxFilter): number {
  return Object.values(filter).reduce((sum: number, value) => sum + (value instanceof Set ? value.size : 0), 0);
}
