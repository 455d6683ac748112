import { type LoggedEvent, type Mark, someTransferOf } from '../../events/index.js';
import type { TxState } from '../../pool/index.js';
import type { Tx } from '../../tx/index.js';
import { ByteReader, ByteWriter, present } from '../codec/bytes.js';
import { KINDS, readEvent, readMark, readState, type Shared, type Sharing, writeEvent } from '../codec/values.js';
import { type Bodies, fromKeyOf, partyKeyOf, toKeyOf, tokenKeyOf } from './bodies.js';
import { type HighMark, higherOf } from './progress.js';
import { EPOCH, LOST_RECEIPT, OF_TRANSFERS, SPAN } from './schema.js';
import type { Sql } from './sql.js';
import type { Words } from './words.js';

export const epochOf = (seq: number): number => Math.floor(seq / EPOCH);
export const spanOf = (seq: number): number => Math.floor(seq / SPAN);

/** Of some events in a row that share a span and a run. */
interface Summary {
  readonly first: LoggedEvent;
  last: LoggedEvent;
  earliest: number;
  latest: number;
  high: HighMark;
}

function transferKeysOf(state: TxState): Set<number> {
  const { from: sender, to: recipient } = state.tx;
  const keys = new Set<number>();
  someTransferOf(state, ({ token, from, to }) => {
    for (const party of [from, to]) if (party !== sender && party !== recipient) keys.add(partyKeyOf(party));
    if (token !== null && token !== recipient) keys.add(tokenKeyOf(token));
    return false;
  });
  return keys;
}

/** The events, and the tables that say where to look for them. */
export class EventRows {
  private readonly out = new ByteWriter();
  private readonly shared: Shared;
  private summary: Summary | null = null;

  constructor(
    private readonly sql: Sql,
    private readonly bodies: Bodies,
    private readonly words: Words,
  ) {
    this.shared = { tx: (from) => bodies.get(from.count()), word: (from) => words.textOf(from.count()) };
  }

  get(seq: number): LoggedEvent | null {
    const query = 'SELECT tx, kind, at, data FROM events WHERE seq = ?';
    const row = this.sql.row<[number, number, number, Uint8Array]>(query, seq);
    if (row === undefined) return null;
    const [tx, kind, at, data] = row;
    const columns = { seq, kind: present(KINDS[kind]), at, tx: this.bodies.get(tx) };
    return readEvent(new ByteReader(data), columns, this.shared);
  }

  /** The first in `(after, upTo]`. */
  lostReceipt(after: number, upTo: number): LoggedEvent | null {
    const query = `SELECT seq FROM events INDEXED BY events_of_lost_receipts
      WHERE ${LOST_RECEIPT} AND seq > ? AND seq <= ? ORDER BY seq LIMIT 1`;
    const seq = this.sql.number(query, after, upTo);
    return seq === null ? null : this.get(seq);
  }

  /** From a row's `at` and `data`. */
  stateIn(at: number, data: Uint8Array, tx: Tx): TxState {
    const from = new ByteReader(data);
    readMark(from, at, this.shared);
    return readState(from, tx, at, this.shared);
  }

  /** Of the first events in `(after, upTo]`. */
  marks(after: number, upTo: number, limit: number): { seq: number; mark: Mark }[] {
    const query = 'SELECT seq, at, data FROM events WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?';
    return this.sql
      .all<[number, number, Uint8Array]>(query, after, upTo, limit)
      .map(([seq, at, data]) => ({ seq, mark: readMark(new ByteReader(data), at, this.shared) }));
  }

  /** `previous` is the number of the transaction's last event. */
  add(entry: LoggedEvent, tx: number, previous: number | null): void {
    const { seq, event } = entry;
    const sharing: Sharing = {
      tx: (out, rival) => out.count(this.bodies.addRival(rival, tx)),
      word: (out, text) => out.count(this.words.idOf(text, seq)),
    };
    writeEvent(this.out, entry, sharing);
    const kind = KINDS.indexOf(event.kind);
    this.sql.run('INSERT INTO events VALUES (?, ?, ?, ?, ?)', seq, tx, kind, event.at, this.out.seal());
    // A posting costs a write to a page of its own, so one serves all of a transaction's events in an epoch.
    const isFirst = previous === null || epochOf(previous) !== epochOf(seq);
    const post = (key: number) =>
      this.sql.run('INSERT OR IGNORE INTO postings VALUES (?, ?, ?)', key, epochOf(seq), tx);
    if (isFirst) {
      const { from, to } = event.state.tx;
      post(fromKeyOf(from));
      if (to !== null) post(toKeyOf(to));
    }
    if (isFirst || event.state.inclusion?.transfers?.length) for (const key of transferKeysOf(event.state)) post(key);
    this.summarise(entry);
  }

  removeOf(tx: number): void {
    const epochs = new Set(this.sql.numbers('DELETE FROM events WHERE tx = ? RETURNING seq', tx).map(epochOf));
    const keys = this.sql.row<[number, number | null]>('SELECT from_key, to_key FROM bodies WHERE id = ?', tx);
    for (const key of present(keys)) {
      for (const epoch of epochs) {
        this.sql.run('DELETE FROM postings WHERE address_key = ? AND epoch = ? AND tx = ?', key, epoch, tx);
      }
    }
    this.sql.run(`DELETE FROM postings INDEXED BY postings_of_transfers WHERE tx = ? AND ${OF_TRANSFERS}`, tx);
  }

  flush(): void {
    if (this.summary === null) return;
    const { first, last, earliest, latest, high } = this.summary;
    this.summary = null;
    this.sql.run(
      `INSERT INTO spans VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET earliest = min(earliest, ?2),
         latest = max(latest, ?3), time = max(time, ?4), block = max(block, ?5), finalized = max(finalized, ?6)`,
      ...[spanOf(last.seq), earliest, latest, high.time, high.block, high.finalized],
    );
    this.sql.run(
      'INSERT INTO runs VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET last_seq = ?2, ended = ?4',
      ...[last.mark.run, last.seq, first.mark.time, last.mark.time],
    );
  }

  private summarise(entry: LoggedEvent): void {
    const { seq, mark, event } = entry;
    const last = this.summary?.last ?? entry;
    if (spanOf(last.seq) !== spanOf(seq) || last.mark.run !== mark.run) this.flush();
    this.summary ??= { first: entry, last: entry, earliest: event.at, latest: event.at, high: mark };
    const { summary } = this;
    summary.last = entry;
    summary.earliest = Math.min(summary.earliest, event.at);
    summary.latest = Math.max(summary.latest, event.at);
    summary.high = higherOf(summary.high, mark);
  }
}
