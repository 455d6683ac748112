import { setTimeout as sleep } from 'node:timers/promises';
import { type FilterChanges, POLL_BOUNDS } from '../../../common/filter-polls.js';
import type { Follower, Start } from '../../../events/index.js';
import { sizeOf, type Tx } from '../../../tx/index.js';
import type { Subscriptions } from '../../stream/subscriptions.js';
import { startTurn, type Turns } from '../../turns.js';
import { ALL_PENDING } from '../feeds.js';

/** A poll gives what it has after this long, while older events are still being read from disk. */
const PATIENCE = 1000;
/** A read of the disk that finds nothing wakes no reader, so a poll looks again this often. */
const RECHECK = 2;

/** One filter: a follower, and the changes that have been taken from it but are not known to have reached the client. */
export class PendingFilter {
  readonly close: () => void;
  private readonly follower: Follower;
  private readonly unread: (string | Tx)[] = [];
  private unreadBytes = 0;
  private handedOn = 0;
  /** The count at the latest peek, if that reached the end of the log. */
  private levelAt = Infinity;

  constructor(
    private readonly hasBodies: boolean,
    start: Start,
    subscriptions: Subscriptions,
    private readonly turns: Turns,
  ) {
    ({ follower: this.follower, close: this.close } = subscriptions.follow(ALL_PENDING, start, () => {}));
  }

  /** Throws `CursorError` once all that came before a gap has been handed on. */
  async peek(): Promise<FilterChanges<Tx>> {
    try {
      await this.fill(performance.now() + PATIENCE);
    } catch (error) {
      if (this.unread.length === 0) throw error;
    }
    const upTo = this.handedOn + this.unread.length;
    this.levelAt = this.follower.isLevel ? upTo : Infinity;
    return { kind: 'changes', items: [...this.unread], upTo };
  }

  get isDrained(): boolean {
    return this.handedOn >= this.levelAt;
  }

  /** Returns how many had been handed on before. */
  advance(upTo: number): number {
    const before = this.handedOn;
    for (const item of this.unread.splice(0, Math.max(0, upTo - this.handedOn))) {
      this.unreadBytes -= bytesIn(item);
      this.handedOn++;
    }
    return before;
  }

  private async fill(deadline: number): Promise<void> {
    const { follower, unread } = this;
    let turnIsOver = startTurn();
    while (!follower.isLevel && unread.length < POLL_BOUNDS.items && this.unreadBytes < POLL_BOUNDS.bytes) {
      const tx = follower.take()?.event.state.tx;
      if (tx !== undefined) {
        const item = this.hasBodies ? tx : tx.hash;
        unread.push(item);
        this.unreadBytes += bytesIn(item);
      }
      const isWaiting = !follower.hasMore && !follower.isLevel;
      if (!isWaiting && !turnIsOver()) continue;
      if (performance.now() >= deadline) return;
      if (isWaiting) await sleep(RECHECK);
      turnIsOver = await this.turns.next();
    }
  }
}

const bytesIn = (item: string | Tx): number => (typeof item === 'string' ? 0 : sizeOf(item));
