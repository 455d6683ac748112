import type { Host } from './arrival.js';
import { CursorError, type Cursors, expired, parseCursors } from './cursor.js';
import { type Delivery, Follower, type Prelude } from './follower.js';
import { FollowerIndex } from './follower-index.js';
import { handOver } from './handover.js';
import { type Interest, Matcher, needsSightings } from './interest.js';
import type { KeptFrom } from './kept-from.js';
import { type LookBack, lookBack } from './look-back.js';

/** Where a reader begins: after a cursor, some time ago, or with null at the present. */
export type Start = string | LookBack | KeptFrom | null;
type Beginning = Cursors | Exclude<Start, string>;

export interface ReadersHost extends Host {
  /** When a subscriber last came from another node. */
  arrivedAt(): number;
  /** Whether an earlier run that this log knows of made the cursor. */
  isOfEarlierRun(run: string): boolean;
}

/** The followers of one log: where each starts, and who is told what. */
export class Readers {
  private readonly index = new FollowerIndex();
  /** Those that a gap must end, with their cursors while they wait for the log to open. */
  private readonly resumable = new Map<Follower, Beginning>();
  private state: 'starting' | 'unreachable' | 'open' = 'starting';

  constructor(private readonly host: ReadersHost) {}

  add(interest: Interest, after: Start, onReady: () => void): Follower {
    const cursors = typeof after === 'string' ? parseCursors(after) : after;
    const follower = new Follower(new Matcher(interest), this.host.log, onReady);
    if (this.state === 'open' || interest.hasNoCursor) this.start(follower, cursors);
    else if (this.state === 'unreachable') follower.fail(unavailable(), false);
    this.index.add(follower);
    if (!interest.hasNoCursor) this.resumable.set(follower, this.state === 'open' ? null : cursors);
    return follower;
  }

  delete(follower: Follower): void {
    this.index.delete(follower);
    this.resumable.delete(follower);
  }

  /** Starts those that have been waiting. */
  open(): void {
    this.state = 'open';
    for (const [follower, cursors] of this.resumable) {
      try {
        this.start(follower, cursors);
        follower.wake();
      } catch (error) {
        follower.fail(error);
      }
    }
  }

  markUnreachable(): void {
    if (this.state === 'open') return;
    this.state = 'unreachable';
    this.fail(unavailable());
  }

  /** Ends every reader that has cursors. */
  fail(error: CursorError): void {
    for (const follower of this.resumable.keys()) follower.fail(error);
  }

  dispatch(entry: Delivery): void {
    // It could have been anybody's transfer.
    if (entry.event.kind === 'RECEIPT_LOST') for (const follower of this.resumable.keys()) follower.offer(entry);
    else this.index.dispatch(entry);
  }

  dispatchToCursorless(entry: Delivery): void {
    this.index.dispatch(entry, (follower) => follower.matcher.interest.hasNoCursor === true);
  }

  private start(follower: Follower, cursors: Beginning): void {
    const { host } = this;
    const { matcher } = follower;
    const present = host.present();
    if (cursors === null) {
      follower.startAfter(present.seq);
      return;
    }
    if ('wholeSince' in cursors) {
      follower.startAfter(cursors.seq);
      return;
    }
    if ('span' in cursors) {
      follower.startWith(lookBack(host, cursors));
      return;
    }
    const [cursor] = cursors;
    if (cursors.length === 1 && host.isOwn(cursor)) {
      host.log.check(cursor, needsSightings(matcher.interest));
      matcher.owedUntil = host.arrivedAt();
      follower.startAfter(cursor.seq);
    } else if (cursor.run === present.run && cursor.seq > present.seq) {
      throw new CursorError('malformed', 'invalid cursor: it is ahead of the log');
    } else if (host.isOfEarlierRun(cursor.run) && !host.isOwn(cursor)) {
      throw expired('this node has lost events that it told before it restarted');
    } else follower.startWith(this.takeOver(follower, cursors));
  }

  private async *takeOver(follower: Follower, cursors: Cursors): Prelude {
    const { matcher } = follower;
    const end = yield* handOver(this.host, cursors, matcher);
    if (matcher.owedHashes.size > 0 && this.resumable.has(follower)) this.index.unfile(follower);
    return end;
  }
}

function unavailable(): CursorError {
  return new CursorError('unavailable', 'this node has not reached its Ethereum node yet');
}
