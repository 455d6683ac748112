import { type GraphQLResolveInfo, responsePathAsArray } from 'graphql';
import type { Moment, TxRow } from '../../events/index.js';
import type { List, TxState } from '../../pool/index.js';
import { sizeOf } from '../../tx/index.js';
import { ApiError, limitExceeded } from '../errors.js';
import type { Presenter } from './presenter.js';
import type { Shape, Shapes } from './shapes.js';

// As much as one request presents in one go, which is a page of the default size. More is streamed.
const INLINE_ROWS = 128;
const INLINE_BYTES = 512 * 1024;

/** A list that is left empty in the result, to be executed and sent a slice at a time. */
export interface LongList {
  readonly path: readonly (string | number)[];
  readonly states: List<TxState>;
  readonly shape: Shape;
  readonly moment: Moment;
}

/** The name under which a long list's shape gives a row. */
export const ROW = 'row';

/** Makes the signal that tells when the client has gone. Few requests need one, and it is dear for a small query. */
export type SignalSource = () => AbortSignal;

/** One query's resolver context. It counts the rows that the query returns. */
export class Scope {
  readonly longLists: LongList[] = [];
  private rowCount = 0;
  private inlineRows = 0;
  private inlineBytes = 0;

  constructor(
    private readonly presenter: Presenter,
    private readonly shapes: Shapes,
    private readonly maxRows: number,
    private readonly mayHaveAbi: boolean,
    readonly signal: SignalSource,
  ) {}

  /** The value for a field that lists transactions. `find` reads them all at once, so the list is of one moment. */
  list(find: () => List<TxState>, info: GraphQLResolveInfo): TxRow[] {
    // Once past the limit, the request's other lists are not even read.
    const states = this.rowCount > this.maxRows ? [] : find();
    this.rowCount += states.length;
    if (this.rowCount > this.maxRows) throw limitExceeded('the request returns too many rows', this.maxRows);
    const moment = this.presenter.now();
    const inline = this.takeInline(states);
    if (inline !== null) {
      // So that a bad ABI fails a short list as it does a long one.
      if (this.mayHaveAbi) this.shapes.get('tx', ROW, info);
      return inline.map((state) => this.presenter.row(state, moment));
    }
    const shape = this.shapes.get('tx', ROW, info);
    this.longLists.push({ path: responsePathAsArray(info.path), states, shape, moment });
    return [];
  }

  /** Null if there is no room for them. */
  private takeInline(list: List<TxState>): TxState[] | null {
    if (this.inlineRows + list.length > INLINE_ROWS) return null;
    const states = [...list];
    const bytes = states.reduce((sum, { tx }) => sum + sizeOf(tx), 0);
    if (this.inlineBytes + bytes > INLINE_BYTES) return null;
    this.inlineRows += states.length;
    this.inlineBytes += bytes;
    return states;
  }
}

/** Ends what a query waits for. The reason is an `ApiError` so that it is not logged as a fault of ours. */
export function abortOnGone(controller: AbortController): void {
  controller.abort(new ApiError('TIMEOUT', 'the client stopped waiting'));
}
