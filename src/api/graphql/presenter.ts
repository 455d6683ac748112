import { LRUCache } from 'lru-cache';
import {
  type Audience,
  type Events,
  type LoggedEvent,
  type Moment,
  type PublicEvent,
  publicEventOf,
  rowAt,
  TxRow,
  TxText,
} from '../../events/index.js';
import { LOCAL, type PoolEvent, type Status, type TxState, type View } from '../../pool/index.js';
import { sizeOf, type Tx } from '../../tx/index.js';
import type { NodeStatus } from '../status.js';

/** Text of the transactions that queries keep returning, about 4,000 of them. The least recently used goes. */
const CACHED_BYTES = 12 * 2 ** 20;

/** Turns the pool's states and events into the objects that the schema describes. */
export class Presenter {
  private readonly texts = new LRUCache<Tx, TxText>({
    maxSize: CACHED_BYTES,
    // The body, its hex, and the other fields.
    sizeCalculation: (_, tx) => 3 * sizeOf(tx) + 1500,
  });

  constructor(
    private readonly view: View,
    private readonly events: Events,
    private readonly status: () => NodeStatus,
  ) {}

  readonly localId = (): string => this.status().peerId ?? LOCAL;

  private readonly blockerOf = (state: TxState) => this.view.blockerOf(state);

  now(): Moment {
    return { at: Date.now(), head: this.view.head, blockerOf: this.blockerOf, localId: this.localId, reorged: false };
  }

  /** For a short answer, which is likely to be asked for again. */
  row(state: TxState, moment = this.now()): TxRow {
    let text = this.texts.get(state.tx);
    if (text === undefined) {
      text = new TxText(state.tx);
      this.texts.set(state.tx, text);
    }
    return new TxRow(state, text, moment, state.status);
  }

  /** For a long answer, which would only flush the cache. */
  passingRow(state: TxState, moment: Moment): TxRow {
    return new TxRow(state, new TxText(state.tx), moment, state.status);
  }

  rowAt(event: PoolEvent, pool?: Status): TxRow {
    return rowAt(event, this.localId, pool);
  }

  event(entry: LoggedEvent, audience: Audience): PublicEvent {
    return publicEventOf(entry, this.events.cursorOf(entry), this.localId, audience);
  }
}
