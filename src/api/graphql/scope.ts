import { type GraphQLResolveInfo, responsePathAsArray } from 'graphql';
import type { LoggedEvent, PublicEvent, TxFilter, TxRow } from '../../events/index.js';
import type { List, TxState } from '../../pool/index.js';
import { sizeOf } from '../../tx/index.js';
import { ApiError, limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import type { Operation } from './arguments.js';
import type { Presenter } from './presenter.js';
import type { Shape, Shapes } from './shapes.js';

// As much as one request presents in one go, which is a page of the default size. More is streamed.
const INLINE_ROWS = 128;
const INLINE_BYTES = 512 * 1024;
/** An event from disk shares no memory with the pool, so it counts as a row for each so many of its bytes. */
const BYTES_PER_ROW = 64;

/** A list that is left empty in the result, to be executed and sent a slice at a time. */
export interface LongList {
  readonly path: readonly (string | number)[];
  readonly rows: Iterable<object>;
  /** What it counts against the bound on rows being sent. */
  readonly cost: number;
  readonly shape: Shape;
}

/** The name under which a long list's shape gives a row. */
export const ROW = 'row';

/** Makes the signal that tells when the client has gone. Few requests need one, and it is dear for a small query. */
export type SignalSource = () => AbortSignal;

/** Who sent an operation. */
export interface Caller {
  readonly signal: SignalSource;
  /** Throws unless it may manage lists and webhooks. */
  requireAdmin(): void;
}

/** One query's resolver context. It counts the rows that the query returns. */
export class Scope {
  readonly longLists: LongList[] = [];
  readonly signal: SignalSource;
  private readonly mayHaveAbi: boolean;
  private rowCount = 0;
  private inlineRows = 0;
  private inlineBytes = 0;
  private historyPages = 0;
  private historyBytes = 0;

  constructor(
    private readonly presenter: Presenter,
    private readonly shapes: Shapes,
    private readonly limits: Limits,
    private readonly maxRows: number,
    readonly operation: Operation,
    readonly caller: Caller,
  ) {
    this.signal = caller.signal;
    this.mayHaveAbi = operation.query.includes('abi');
  }

  /** The value for a field that lists transactions. `find` reads them all at once, so the list is of one moment. */
  list(find: () => List<TxState>, info: GraphQLResolveInfo): TxRow[] {
    // Once past the limit, the request's other lists are not even read.
    const states = this.rowCount > this.maxRows ? [] : find();
    this.rowCount += states.length;
    if (this.rowCount > this.maxRows) throw limitExceeded('the request returns too many rows', this.maxRows);
    const moment = this.presenter.now();
    const inline = this.takeInline(states, ({ tx }) => sizeOf(tx));
    if (inline !== null) {
      // So that a bad ABI fails a short list as it does a long one.
      if (this.mayHaveAbi) this.shapes.get('tx', ROW, info);
      return inline.map((state) => this.presenter.row(state, moment));
    }
    const rows = lazily(states, (state) => this.presenter.passingRow(state, moment));
    return this.putOff(info, rows, states.length, this.shapes.get('tx', ROW, info));
  }

  /** The value for a field that lists past events. */
  events(entries: readonly LoggedEvent[], info: GraphQLResolveInfo, filter: TxFilter = {}): PublicEvent[] {
    const { historyBytes } = this.limits;
    const bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0);
    this.historyBytes += bytes;
    if (this.historyBytes > historyBytes)
      throw limitExceeded('the request returns too many bytes of events', historyBytes);
    const rows = lazily(entries, (entry) => this.presenter.event(entry, { filter }));
    if (this.takeInline(entries, (entry) => entry.bytes) === null) {
      return this.putOff(info, rows, Math.ceil(bytes / BYTES_PER_ROW), this.shapes.get('event', ROW, info));
    }
    if (this.mayHaveAbi) this.shapes.get('event', ROW, info);
    return [...rows];
  }

  /** A few look-ups by hash count as their `share` of a full page. */
  countHistoryPage(share = 1): void {
    const { historyPages } = this.limits;
    this.historyPages += share;
    if (this.historyPages > historyPages) throw limitExceeded('too many pages of history in one request', historyPages);
  }

  private putOff(info: GraphQLResolveInfo, rows: Iterable<object>, cost: number, shape: Shape): [] {
    this.longLists.push({ path: responsePathAsArray(info.path), rows, cost, shape });
    return [];
  }

  /** Null if there is no room for them. */
  private takeInline<T>(list: List<T>, bytesOf: (item: T) => number): T[] | null {
    if (this.inlineRows + list.length > INLINE_ROWS) return null;
    const items = [...list];
    const bytes = items.reduce((sum, item) => sum + bytesOf(item), 0);
    if (this.inlineBytes + bytes > INLINE_BYTES) return null;
    this.inlineRows += items.length;
    this.inlineBytes += bytes;
    return items;
  }
}

function* lazily<T, R>(items: Iterable<T>, present: (item: T) => R): Generator<R, void> {
  for (const item of items) yield present(item);
}

/** Ends what a query waits for. The reason is an `ApiError` so that it is not logged as a fault of ours. */
export function abortOnGone(controller: AbortController): void {
  controller.abort(new ApiError('TIMEOUT', 'the client stopped waiting'));
}
