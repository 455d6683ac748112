import type { HistoryQuery, LoggedEvent, Resumption, TxFilter } from '../events/index.js';
import { type BlockRef, type Head, isPublic, type SavedTx } from '../pool/index.js';
import { KINDS } from './codec/values.js';
import { ANSWER, EVENTS_OF_TX, TXS_OF_SLOT } from './limits.js';
import { type Bounds, Pruner } from './pruner.js';
import { abandonWaiting } from './restore.js';
import { Search } from './search.js';
import { type Job, Tables } from './tables/index.js';
import type { HighMark } from './tables/progress.js';
import { identityOf, LATER_PARTS } from './tables/schema.js';
import type { Sql } from './tables/sql.js';

const PUBLIC_KINDS = KINDS.filter(isPublic);

export interface ReadQuery {
  readonly after: number;
  readonly upTo: number;
  readonly filter: TxFilter;
  readonly withSightings: boolean;
}

/** Events that were told but not written. */
export interface Gap {
  readonly through: number;
  readonly high: HighMark;
}

/** One open history. It is synchronous and has no clock. */
export class Database {
  readonly id: string;
  readonly tables: Tables;
  readonly pruner: Pruner;
  /** Open transactions count as abandoned until they are saved again, so nothing may be pruned. */
  private isMending = false;

  constructor(sql: Sql) {
    this.id = identityOf(sql).id;
    this.tables = new Tables(sql);
    this.pruner = new Pruner(this.tables);
  }

  /** Begins a run. */
  *resume(): Job<Resumption> {
    const { sql, progress, blocks } = this.tables;
    sql.exec(LATER_PARTS);
    if (progress.checkpoint === null) {
      yield* abandonWaiting(this.tables);
      blocks.moveTo(null, true);
    }
    const runs = new Map(sql.all<[string, number]>('SELECT run, last_seq FROM runs ORDER BY last_seq'));
    return { seq: progress.seq, runs, checkpoint: progress.checkpoint };
  }

  *prune(bounds: Bounds): Job {
    if (!this.isMending) yield* this.pruner.run(bounds);
  }

  /** The first step after failed writes. From here until `mended`, the saved state is not to be gone on from. */
  *beginMending(): Job {
    this.isMending = true;
    this.tables.change(() => {
      this.tables.progress.checkpoint = null;
    });
    yield* abandonWaiting(this.tables);
  }

  noteGap({ through, high }: Gap, heads: readonly Head[]): void {
    const { progress, blocks } = this.tables;
    this.tables.change(() => {
      if (through > progress.seq) progress.lose(through, high);
      blocks.replace(heads);
    });
  }

  /** The state has been saved again, with all the transactions of these blocks. */
  mended(whole: readonly BlockRef[]): void {
    this.tables.change(() => {
      for (const block of whole) this.tables.blocks.markWhole(block);
    });
    this.isMending = false;
  }

  *read({ after, upTo, filter, withSightings }: ReadQuery): Job<{ entries: LoggedEvent[]; through: number }> {
    const { progress } = this.tables;
    // A step ends at a lost receipt, which no filter keeps out.
    const loss = this.tables.events.lostReceipt(after, Math.min(upTo, progress.seq));
    const high = Math.min(loss?.seq ?? upTo, progress.seq);
    const kinds = [...PUBLIC_KINDS, 'RECEIPT', ...(withSightings ? ['SIGHTED' as const] : [])] as const;
    const query = { low: after + 1, high, since: null, until: null, newestFirst: false, filter, kinds };
    const { entries, stoppedAt } = yield* new Search(this.tables, { ...query, limit: ANSWER.events }).run();
    // Only now, since pruning may have come between the slices.
    if (after < progress.keptAfter && after < upTo) throw new Error(`history no longer has the events after ${after}`);
    const through = stoppedAt ?? Math.max(after, high);
    return { entries: loss?.seq === through ? [...entries, loss] : entries, through };
  }

  *page({
    filter,
    kinds,
    since,
    until,
    first,
    before,
  }: HistoryQuery): Job<{ entries: LoggedEvent[]; next: number | null }> {
    const high = Math.min(this.tables.progress.seq, (before ?? Infinity) - 1);
    const query = { low: 1, high, since, until, newestFirst: true, filter, kinds: kinds ? [...kinds] : PUBLIC_KINDS };
    // One more than was asked for shows whether this page is the last.
    const { entries, stoppedAt } = yield* new Search(this.tables, { ...query, limit: first + 1 }).run();
    const extra = entries[first];
    return { entries: entries.slice(0, first), next: extra === undefined ? stoppedAt : extra.seq + 1 };
  }

  tx(hash: string): SavedTx | null {
    const id = this.tables.bodies.find(hash);
    return id === null ? null : this.tables.txs.whole(id);
  }

  slot(from: string, nonce: number): SavedTx[] {
    const { bodies, txs } = this.tables;
    const isMined = ({ state, evicted }: SavedTx) => Number(state.status === 'confirmed' && !evicted);
    const rivals = bodies.inSlot(from, nonce, TXS_OF_SLOT).flatMap((id) => txs.whole(id) ?? []);
    return rivals.sort((a, b) => isMined(b) - isMined(a));
  }

  eventsOf(hash: string): LoggedEvent[] {
    const { sql, bodies, events } = this.tables;
    const query = 'SELECT seq FROM events WHERE tx = ? AND kind < ? ORDER BY seq DESC LIMIT ?';
    const seqs = sql.numbers(query, bodies.find(hash), PUBLIC_KINDS.length, EVENTS_OF_TX);
    return seqs.reverse().flatMap((seq) => events.get(seq) ?? []);
  }
}
