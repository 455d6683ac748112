import { type LoggedEvent, passesEvent, type Threshold, type TxFilter } from '../events/index.js';
import type { PoolEvent } from '../pool/index.js';
import { KINDS } from './codec/values.js';
import { ANSWER, SEARCH_WORK } from './limits.js';
import { fromKeyOf, keyOf, partyKeyOf, toKeyOf, tokenKeyOf } from './tables/bodies.js';
import { epochOf, spanOf } from './tables/events.js';
import type { Job, Tables } from './tables/index.js';
import { isPast } from './tables/progress.js';
import { EPOCH, SPAN } from './tables/schema.js';

export interface Query {
  /** Events' numbers. These bounds and those on `at` are inclusive. */
  readonly low: number;
  readonly high: number;
  readonly since: number | null;
  readonly until: number | null;
  readonly newestFirst: boolean;
  readonly filter: TxFilter;
  readonly kinds: readonly PoolEvent['kind'][];
  readonly limit: number;
}

export interface Found {
  readonly entries: LoggedEvent[];
  /** The last number that was looked at, or null if the search came to its end. */
  readonly stoppedAt: number | null;
}

const KEYS_AT_ONCE = 500;
const DECODED_AT_ONCE = 128;
/** With more transactions than this in one epoch, an address's events are soonest found by going through them all. */
const MOST_POSTINGS = 1024;
/** Looking at a row's keys is about this much of the work of decoding it. */
const GLANCE = 1 / 8;
const WANTED = 'seq BETWEEN ? AND ? AND at BETWEEN ? AND ? AND (? >> kind) & 1';

/** One bounded search of the events. It takes the stretch from `low` to `high` in pieces, from one end. */
export class Search {
  private low: number;
  private high: number;
  private work = 0;
  private bytes = 0;
  private readonly entries: LoggedEvent[] = [];
  private readonly times: [number, number];
  /** Of the filter's hashes if it has any, and otherwise of its addresses. */
  private readonly keys: ReadonlySet<number> | null;

  constructor(
    private readonly tables: Tables,
    private readonly query: Query,
  ) {
    ({ low: this.low, high: this.high } = query);
    this.times = [query.since ?? -Number.MAX_VALUE, query.until ?? Number.MAX_VALUE];
    this.keys = keysOf(query.filter);
  }

  *run(): Job<Found> {
    if (this.query.since !== null || this.query.until !== null) this.narrowByTime();
    const { keys } = this;
    if (keys === null || this.high - this.low < SPAN) yield* this.scan(this.low, this.high);
    else if (this.query.filter.hash !== undefined) yield* this.byHash(chunksOf(keys));
    else yield* this.byAddress(chunksOf(keys));
    const edge = this.query.newestFirst ? this.high + 1 : this.low - 1;
    return { entries: this.entries, stoppedAt: this.low > this.high ? null : edge };
  }

  private get isFull(): boolean {
    return this.entries.length >= this.query.limit || this.bytes >= ANSWER.bytes;
  }

  private get isOver(): boolean {
    return this.isFull || this.work >= SEARCH_WORK || this.low > this.high;
  }

  private narrowByTime(): void {
    const query = 'SELECT min(span), max(span) FROM spans WHERE latest >= ? AND earliest <= ?';
    const [first, last] = this.tables.sql.row<[number | null, number | null]>(query, ...this.times) ?? [];
    this.low = Math.max(this.low, (first ?? 0) * SPAN);
    this.high = Math.min(this.high, ((last ?? -1) + 1) * SPAN - 1);
  }

  private *byHash(chunks: readonly string[]): Job {
    const seqs: number[][] = [];
    for (const keys of chunks) {
      const query = `SELECT seq FROM json_each(?) AS keys CROSS JOIN bodies ON hash_key = keys.value
        CROSS JOIN events INDEXED BY events_by_tx ON tx = bodies.id WHERE ${WANTED}`;
      seqs.push(this.tables.sql.numbers(query, keys, ...this.wanted(this.low, this.high)));
      yield;
    }
    yield* this.take(seqs.flat(), this.low, this.high);
  }

  private *byAddress(chunks: readonly string[]): Job {
    while (!this.isOver) {
      const epoch = yield* this.nextEpoch(chunks);
      if (epoch === null) return this.pass(this.low, this.high);
      const [low, high] = [epoch * EPOCH, (epoch + 1) * EPOCH - 1];
      const txs = yield* this.postedIn(epoch, chunks);
      if (txs === null) {
        yield* this.scan(low, high);
        continue;
      }
      const query = `SELECT seq FROM json_each(?) AS txs CROSS JOIN events INDEXED BY events_by_tx ON tx = txs.value
        WHERE ${WANTED}`;
      this.work += txs.size + chunks.length * DECODED_AT_ONCE;
      yield* this.take(this.tables.sql.numbers(query, JSON.stringify([...txs]), ...this.wanted(low, high)), low, high);
    }
  }

  private *nextEpoch(chunks: readonly string[]): Job<number | null> {
    const pick = this.query.newestFirst ? 'max' : 'min';
    const epochs: number[] = [];
    for (const keys of chunks) {
      const query = `SELECT ${pick}((SELECT ${pick}(epoch) FROM postings
        WHERE address_key = keys.value AND epoch BETWEEN ? AND ?)) FROM json_each(?) AS keys`;
      const epoch = this.tables.sql.number(query, epochOf(this.low), epochOf(this.high), keys);
      if (epoch !== null) epochs.push(epoch);
      yield;
    }
    return epochs.length === 0 ? null : Math[pick](...epochs);
  }

  /** Null if there are too many. */
  private *postedIn(epoch: number, chunks: readonly string[]): Job<Set<number> | null> {
    const txs = new Set<number>();
    for (const keys of chunks) {
      const query = `SELECT tx FROM json_each(?) AS keys CROSS JOIN postings ON address_key = keys.value AND epoch = ?
        LIMIT ${MOST_POSTINGS}`;
      const posted = this.tables.sql.numbers(query, keys, epoch);
      for (const tx of posted) txs.add(tx);
      if (Math.max(posted.length, txs.size) >= MOST_POSTINGS) return null;
      yield;
    }
    return txs;
  }

  /** Goes through the events from `low` to `high` by the span, and passes over the spans that are of the wrong time. */
  private *scan(low: number, high: number): Job {
    const query = `SELECT span FROM spans WHERE span BETWEEN ? AND ? AND latest >= ? AND earliest <= ?
      ORDER BY span ${this.query.newestFirst ? 'DESC' : 'ASC'} LIMIT 1`;
    while (!this.isOver && this.low <= high && this.high >= low) {
      const [first, last] = [spanOf(Math.max(low, this.low)), spanOf(Math.min(high, this.high))];
      const span = this.tables.sql.number(query, first, last, ...this.times);
      if (span === null) return this.pass(low, high);
      const [from, to] = [span * SPAN, (span + 1) * SPAN - 1];
      this.work += SPAN * GLANCE;
      yield* this.take(this.glanceAt(from, to), from, to);
      yield;
    }
  }

  private glanceAt(low: number, high: number): number[] {
    const { keys, tables } = this;
    // A body's keys say nothing of its transfers.
    if (keys === null || isByTransfers(this.query.filter))
      return tables.sql.numbers(`SELECT seq FROM events WHERE ${WANTED}`, ...this.wanted(low, high));
    const columns = this.query.filter.hash === undefined ? 'from_key, coalesce(to_key, -1)' : 'hash_key, -1';
    const query = `SELECT seq, ${columns} FROM events CROSS JOIN bodies ON bodies.id = tx WHERE ${WANTED}`;
    return tables.sql
      .all<[number, number, number]>(query, ...this.wanted(low, high))
      .filter(([, one, other]) => keys.has(one) || keys.has(other))
      .map(([seq]) => seq);
  }

  /** `seqs` has all the events from `low` to `high` that may match. */
  private *take(seqs: number[], low: number, high: number): Job {
    seqs.sort((a, b) => (this.query.newestFirst ? b - a : a - b));
    for (const [index, seq] of seqs.entries()) {
      if (index > 0 && this.isOver) return;
      const entry = this.tables.events.get(seq);
      if (entry !== null && passesEvent(this.query.filter, entry.event)) {
        this.entries.push(entry);
        this.bytes += entry.bytes;
      }
      this.work++;
      this.pass(seq, seq);
      if ((index + 1) % DECODED_AT_ONCE === 0) yield;
    }
    this.pass(low, high);
  }

  /** Moves the near end beyond this stretch. */
  private pass(low: number, high: number): void {
    if (this.query.newestFirst) this.high = Math.min(this.high, low - 1);
    else this.low = Math.max(this.low, high + 1);
  }

  private wanted(low: number, high: number): number[] {
    const kinds = this.query.kinds.reduce((mask, kind) => mask | (1 << KINDS.indexOf(kind)), 0);
    return [Math.max(low, this.low), Math.min(high, this.high), ...this.times, kinds];
  }
}

/** Senders come before recipients, since a recipient is more often a busy contract. */
function keysOf({ hash, from, to, address, party, token }: TxFilter): Set<number> | null {
  if (hash !== undefined) return new Set([...hash].map(keyOf));
  if (from !== undefined) return new Set([...from].map(fromKeyOf));
  if (address !== undefined) return new Set([...address].flatMap((one) => [fromKeyOf(one), toKeyOf(one)]));
  if (party !== undefined) return new Set([...party].flatMap((one) => [fromKeyOf(one), toKeyOf(one), partyKeyOf(one)]));
  if (to !== undefined) return new Set([...to].map(toKeyOf));
  return token === undefined ? null : new Set([...token].flatMap((one) => [toKeyOf(one), tokenKeyOf(one)]));
}

function isByTransfers({ hash, from, to, address, party }: TxFilter): boolean {
  return (hash ?? from ?? address) === undefined && (party !== undefined || to === undefined);
}

function chunksOf(keys: ReadonlySet<number>): string[] {
  const sorted = [...keys].sort((a, b) => a - b);
  return Array.from({ length: Math.ceil(sorted.length / KEYS_AT_ONCE) }, (_, index) =>
    JSON.stringify(sorted.slice(index * KEYS_AT_ONCE, (index + 1) * KEYS_AT_ONCE)),
  );
}

/** If an event that is gone may be past the threshold, the answer is the first number of all. */
export function firstPast({ sql, progress, events }: Tables, threshold: Threshold): number | null {
  const { keptAfter, lost } = progress;
  if (keptAfter > 0 && isPast(lost, threshold)) return 1;
  const { time, block, finalized } = threshold;
  const query =
    'SELECT span FROM spans WHERE span >= ? AND (time >= ? OR block > ? OR finalized > ?) ORDER BY span LIMIT 2';
  // Only the first span can owe its summary to events that are not looked at.
  for (const span of sql.numbers(query, spanOf(keptAfter + 1), time, block, finalized)) {
    const marks = events.marks(Math.max(keptAfter, span * SPAN - 1), (span + 1) * SPAN - 1, SPAN);
    const first = marks.find(({ mark }) => isPast(mark, threshold));
    if (first !== undefined) return first.seq;
  }
  return null;
}
