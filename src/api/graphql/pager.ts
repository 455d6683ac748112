import { randomBytes } from 'node:crypto';
import { passes, type TxFilter } from '../../events/index.js';
import type { Placed, PoolName, Position, TxState, View } from '../../pool/index.js';
import { startTurn, type Turns } from '../turns.js';
import { formatPageCursor, type PageCursor, parsePageCursor } from './page-cursor.js';
import type { SignalSource } from './scope.js';

/** Candidates from another index are sorted for each page. With more than this, walking the whole order is cheaper. */
const MAX_CANDIDATES = 10_000;
/** Rows examined between two looks at the clock. A short walk ends before the first, without waiting for a turn. */
const STRIDE = 256;

export interface PageRequest {
  readonly filter: TxFilter;
  readonly pool: PoolName | null;
  readonly order: Position['order'];
  readonly size: number;
  readonly after: string | null;
}

export interface Page {
  readonly states: TxState[];
  readonly next: string | null;
}

/** Cuts the view into pages that neither skip nor repeat a transaction while others come and go. */
export class Pager {
  private readonly boot = randomBytes(6).toString('base64url');

  constructor(
    private readonly view: View,
    private readonly turns: Turns,
  ) {}

  async page(request: PageRequest, signal: SignalSource): Promise<Page> {
    const { order, size, after } = request;
    const cursor = after === null ? null : parsePageCursor(after, order);
    const found = await this.find(request, cursor === null ? order : this.placeOf(cursor, order), signal);
    const states = found.slice(0, size).map(({ state }) => state);
    const last = found[size - 1];
    if (last === undefined || found.length === size) return { states, next: null };
    const elsewhere = cursor?.marks.filter(({ boot }) => boot !== this.boot) ?? [];
    const marks = [{ boot: this.boot, position: last.position }, ...elsewhere];
    return { states, next: formatPageCursor({ hash: last.state.tx.hash, marks }) };
  }

  /**
   * Each node has its own times of entry, so after another node's page this goes on from its own place for the last row.
   * It never goes back behind where it stood before, so a walk among nodes whose orders differ still ends.
   */
  private placeOf({ hash, marks }: PageCursor, order: Position['order']): Position | Position['order'] {
    const own = marks.find(({ boot }) => boot === this.boot);
    if (own !== undefined && own === marks[0]) return own.position;
    const lastRow = this.view.get(hash);
    const [ahead] = this.view.walk(null, own?.position ?? order, lastRow === undefined ? [] : [lastRow]);
    return (ahead ?? own ?? marks[0])?.position ?? order;
  }

  /** One more than a page, which tells whether there is a next. */
  private async find({ filter, pool, size }: PageRequest, start: Position | Position['order'], signal: SignalSource) {
    const found: Placed[] = [];
    let from = start;
    let turnIsOver = startTurn();
    const candidates = this.candidatesFor(filter);

    const advance = (): boolean => {
      const nextBaseFee = this.view.head?.nextBaseFee ?? 0n;
      let examined = 0;
      for (const placed of this.view.walk(pool, from, candidates)) {
        if (passes(filter, placed.state, nextBaseFee) && found.push(placed) > size) return false;
        from = placed.position;
        if (candidates === undefined && ++examined % STRIDE === 0 && turnIsOver()) return true;
      }
      return false;
    };
    while (advance()) {
      turnIsOver = await this.turns.next();
      signal().throwIfAborted();
    }
    return found;
  }

  /** The few transactions that can pass, if an index can tell. */
  private candidatesFor({ hash, from, to, address }: TxFilter): TxState[] | undefined {
    const sentBy = (sender: string) => this.view.account(sender).txs;
    const sentTo = (recipient: string) => this.view.sentTo(recipient);
    return (
      gather(hash, (key) => [this.view.get(key) ?? []].flat()) ??
      gather(from, sentBy) ??
      gather(to, sentTo) ??
      gather(address, (key) => sentBy(key).concat(sentTo(key)))
    );
  }
}

function gather(keys: ReadonlySet<string> | undefined, lookUp: (key: string) => TxState[]): TxState[] | undefined {
  if (keys === undefined) return undefined;
  const states: TxState[] = [];
  for (const key of keys) {
    const found = lookUp(key);
    if (states.length + found.length > MAX_CANDIDATES) return undefined;
    states.push(...found);
  }
  return states;
}
