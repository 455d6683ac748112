import type { Head, PoolEvent, SavedTx } from '../pool/index.js';
import type { TxFilter } from './filter.js';
import type { LoggedEvent } from './ring.js';

// What the log and its readers need of a store. `history/` provides it.

/** What one input to the pool leaves behind. */
export interface LoggedInput {
  /** Each one's state becomes its transaction's saved state. A SIGHTED is kept too. */
  readonly entries: readonly LoggedEvent[];
  /** These replace a transaction's saved state, with no event. */
  readonly saved: readonly SavedTx[];
  readonly abandoned: readonly string[];
  /** The head after the input. Saved blocks above it are gone, and with null all are. */
  readonly head: Head | null;
  readonly finalized: number;
}

export interface StoredEvents {
  readonly entries: readonly LoggedEvent[];
  /** Every event up to this number was looked at. A short step can find none and still move on. */
  readonly through: number;
}

/** An event is past this point if its mark is at or after `time`, above `block`, or above `finalized`. */
export interface Threshold {
  readonly time: number;
  readonly block: number;
  readonly finalized: number;
}

export interface EventStore {
  /** The store has every event above this number, up to the last one written. Infinity while it is failing. */
  readonly keptAfter: number;
  /**
   * Writes all or nothing, after the writes before it. Once it resolves, killing the process loses none of it.
   * `checkpoint` is the log's own text, which replaces the last unless it is null.
   * Rejects, at once if need be, while the disk fails.
   */
  write(inputs: readonly LoggedInput[], checkpoint: string | null): Promise<void>;
  /**
   * One short step of the events in `(after, upTo]` whose transactions pass `filter`, which has no `minTip`,
   * `minSources` or `list`. Each RECEIPT_LOST comes too. Rejects if any in that range are gone.
   */
  read(after: number, upTo: number, filter: TxFilter, withSightings: boolean): Promise<StoredEvents>;
  /** The number of the first event that is past the threshold, or null if none is. It may err early, but never late. */
  firstPast(threshold: Threshold): Promise<number | null>;
}

/** Where the last run left off. */
export interface Resumption {
  /** The highest number that any event in the store has had. */
  readonly seq: number;
  /** For each earlier run that is still kept, the number of the last event written by its end. */
  readonly runs: ReadonlyMap<string, number>;
  /** Null for a new store, and for one that missed some writes and whose saved state was not made whole again. */
  readonly checkpoint: string | null;
}

export interface HistoryQuery {
  readonly filter: TxFilter;
  /** Null for all that are public. */
  readonly kinds: ReadonlySet<PoolEvent['kind']> | null;
  /** Bounds on an event's `at`. Both are inclusive. */
  readonly since: number | null;
  readonly until: number | null;
  readonly first: number;
  /** Only events numbered below this. */
  readonly before: number | null;
}

export interface HistoryPage {
  /** Newest first. */
  readonly entries: readonly LoggedEvent[];
  /** The `before` of the next page, or null on the last. */
  readonly next: number | null;
  readonly keptSince: number;
}

/** Questions about the past. They give public events only, unless `kinds` says otherwise, and each is bounded in time and size. */
export interface HistoryReader {
  /** Names the numbering of events, so that a page's cursor is not taken for one from another store. */
  readonly id: string;
  tx(hash: string): Promise<SavedTx | null>;
  /** The kept transactions with this sender and nonce, a mined one first. */
  slot(from: string, nonce: number): Promise<SavedTx[]>;
  /** Oldest first. */
  eventsOf(hash: string): Promise<LoggedEvent[]>;
  page(query: HistoryQuery): Promise<HistoryPage>;
}
