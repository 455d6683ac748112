import { CURSOR_OVERLAP } from '../common/heard.js';
import {
  CursorError,
  type Delivery,
  type Events,
  expired,
  type Follower,
  type Interest,
  originOf,
  publicEventOf,
} from '../events/index.js';
import type { Pool } from '../pool/index.js';
import type { Watch } from '../watch/index.js';
import { type Gap, type Message, messageOfEvent } from './message.js';
import type { Place } from './progress.js';

/** Steps of the log between two turns of the event loop. Each looks at up to a thousand events. */
const EMPTY_STEPS = 4;

export interface SourceParts {
  readonly events: Events;
  readonly pool: Pick<Pool, 'blockAt'>;
  readonly watch: Pick<Watch, 'lists' | 'isShared'>;
  readonly localId: () => string;
}

export interface Taken {
  readonly messages: Message[];
  readonly gaps: Gap[];
}

/** The time up to which a place has had every event. */
export const timeOf = ({ cursor, since }: Place): number =>
  cursor === null ? since : (originOf(cursor)?.time ?? since);

/** Turns the log into one webhook's messages, from a saved place on. */
export class EventSource {
  /** Why this node cannot go on from `place`. */
  refusal: CursorError | null = null;
  /** It has been given an event from its place, or has found that none is due. */
  hasBegun = false;
  private follower: Follower | null = null;
  /** Another node may have changed the list, so an event is judged only once the list is known to be as new as it. */
  private readonly awaitsList: boolean;
  private judged: string | null = null;
  private skipped: { readonly from: number; readonly reason: string } | null = null;
  private isClosed = false;

  constructor(
    private readonly parts: SourceParts,
    private readonly interest: Interest,
    public place: Place,
    private readonly onReady: () => void,
  ) {
    this.awaitsList = parts.watch.isShared && interest.filter.list !== undefined;
  }

  get listName(): string | undefined {
    return this.interest.filter.list?.name;
  }

  /** `take` would get further. */
  get hasMore(): boolean {
    const { follower } = this;
    return this.refusal === null && (follower === null || follower.hasMore || follower.isHeld);
  }

  /** The time of the oldest event that is known to wait in the log. */
  get waitingSince(): number | null {
    const { follower } = this;
    if (follower === null || this.refusal !== null) return timeOf(this.place);
    return follower.next?.event.at ?? (follower.isDrained ? null : timeOf(this.place));
  }

  /** Gives up on what lies between `place` and the events that this node has. The next `take` tells of that. */
  skipRefused(): void {
    const { place, refusal } = this;
    const time = timeOf(place);
    const isOwn = place.cursor !== null && this.parts.events.hasMade(place.cursor);
    const resumeAt = Math.max(place.since, isOwn ? time : time - CURSOR_OVERLAP);
    const reason = refusal?.message.replace(/^(cursor expired|invalid cursor): /, '') ?? '';
    this.skipped = {
      from: Math.min(resumeAt, place.blockTime || place.since),
      reason: `The node could not go on from the webhook's place: ${reason}.`,
    };
    this.unfollow();
    this.refusal = null;
    this.place = { ...place, cursor: null, since: resumeAt };
  }

  /** Moves `place` past what it returns. Rejects if the list cannot be brought up to date. */
  async take(maxMessages: number, maxBytes: number): Promise<Taken> {
    const taken: Taken = { messages: [], gaps: [] };
    if (this.refusal !== null) return taken;
    try {
      const follower = this.follower ?? (await this.follow(taken));
      if (follower !== null && this.awaitsList && !follower.hasMore) await this.catchUpWithList(follower);
      if (follower !== null && !this.isClosed) this.takeFrom(follower, taken, maxMessages, maxBytes);
    } catch (error) {
      if (!(error instanceof CursorError)) throw error;
      this.refusal = error;
    }
    return taken;
  }

  close(): void {
    this.isClosed = true;
    this.unfollow();
  }

  private async follow({ gaps }: Taken): Promise<Follower | null> {
    const { events } = this.parts;
    const { cursor, since } = this.place;
    const start = cursor ?? (await events.keptFrom(since));
    if (this.isClosed) return null;
    if (typeof start !== 'string') {
      const isCut = start.wholeSince > since;
      if (this.skipped !== null) gaps.push({ ...this.skipped, to: isCut ? start.wholeSince : Date.now(), hashes: [] });
      else if (isCut) throw expired('its history does not reach back that far');
      this.skipped = null;
    }
    this.follower = events.follow(this.interest, start, this.onReady);
    if (this.awaitsList) this.follower.judgeUpTo(0);
    return this.follower;
  }

  private async catchUpWithList(follower: Follower): Promise<void> {
    const { events, watch } = this.parts;
    const [seq, cursor] = [events.lastTold, events.cursorNow()];
    await watch.lists.sync();
    follower.judgeUpTo(seq);
    this.judged = cursor;
  }

  private takeFrom(follower: Follower, { messages, gaps }: Taken, maxMessages: number, maxBytes: number): void {
    const { events, localId } = this.parts;
    let cursor: string | null = null;
    try {
      for (let [bytes, steps] = [0, 0]; messages.length < maxMessages && bytes < maxBytes && steps < EMPTY_STEPS; ) {
        if (!follower.hasMore) break;
        const entry = follower.take();
        if (entry === undefined) {
          steps++;
          continue;
        }
        cursor = events.cursorOf(entry);
        if (entry.event.kind === 'RECEIPT_LOST') gaps.push(gapOfLostReceipt(entry));
        else {
          const message = messageOfEvent(publicEventOf(entry, cursor, localId, this.interest));
          messages.push(message);
          bytes += message.body.length;
        }
      }
      if (follower.isDrained) cursor = (this.awaitsList ? this.judged : events.progressOf(follower)) ?? cursor;
    } finally {
      if (cursor !== null) this.moveTo(cursor);
    }
  }

  private moveTo(cursor: string): void {
    const { finalized = -1, unread = Infinity } = originOf(cursor) ?? {};
    const blockTime = this.parts.pool.blockAt(Math.min(finalized, unread))?.time ?? this.place.blockTime;
    this.place = { ...this.place, cursor, blockTime };
    this.hasBegun = true;
  }

  private unfollow(): void {
    if (this.follower !== null) this.parts.events.unfollow(this.follower);
    this.follower = null;
    this.judged = null;
  }
}

function gapOfLostReceipt({ event: { at, state } }: Delivery): Gap {
  const { inclusion, settledAt } = state;
  return {
    from: Math.min(at, settledAt ?? at, inclusion?.time ?? at),
    to: at,
    reason: `The Ethereum node never gave all the receipts of block ${inclusion?.blockNumber}.`,
    hashes: [],
  };
}
