import type { LoggedEvent } from '../../events/index.js';
import type { BlockRef, SavedTx, Sighting, TxState } from '../../pool/index.js';
import type { Tx } from '../../tx/index.js';
import { ByteReader, ByteWriter, present } from '../codec/bytes.js';
import {
  readSightings,
  readState,
  readTx,
  type Shared,
  type Sharing,
  writeSightings,
  writeState,
} from '../codec/values.js';
import type { Bodies } from './bodies.js';
import type { EventRows } from './events.js';
import { STANDING } from './schema.js';
import type { Sql } from './sql.js';

/** Past this, the latest of the sightings that the pool has forgotten go. */
const EARLIER_SIGHTINGS = 64;

type Nullable = number | null;
type Blob = Uint8Array | null;
type Columns = [number, number, Nullable, Nullable, number, Nullable, Nullable, number, Blob, Blob];

interface Row {
  readonly id: number;
  standing: number;
  block: Nullable;
  lapsedAt: Nullable;
  /** The number of the latest event in the log when it last changed. It is pruned once that event is old. */
  touched: number;
  lastEvent: Nullable;
  firstSeen: Nullable;
  /** How many sources have seen it, `earlier` ones too. */
  sources: number;
  /** Null if its state is that of its last event, as most are. */
  state: Blob;
  earlier: Blob;
}

export const blockOf = ({ status, inclusion, spentIn }: TxState): BlockRef | null =>
  status === 'confirmed' ? inclusion : spentIn;

/** How each transaction stands now. Changes are gathered, and written by `flush`. */
export class TxRows {
  private readonly out = new ByteWriter();
  private readonly changed = new Map<string, Row>();
  private readonly shared: Shared;

  constructor(
    private readonly sql: Sql,
    private readonly bodies: Bodies,
    private readonly events: EventRows,
  ) {
    this.shared = { tx: (from) => bodies.get(from.count()), word: (from) => from.hex() };
  }

  /** As the pool last had them. A restart reads hundreds of thousands, and each query costs more than a row does. */
  saved(ids: readonly number[]): SavedTx[] {
    const rows = this.sql.all<[number, Uint8Array, Nullable, Uint8Array]>(
      `SELECT standing, bodies.data, iif(state IS NULL, at, NULL), coalesce(state, events.data)
         FROM json_each(?) AS ids CROSS JOIN txs ON txs.id = ids.value
         LEFT JOIN bodies ON bodies.id = txs.id LEFT JOIN events ON seq = last_event`,
      JSON.stringify(ids),
    );
    return rows.map(([standing, body, at, data]) => {
      const tx = readTx(new ByteReader(body));
      const state =
        at === null ? readState(new ByteReader(data), tx, 0, this.shared) : this.events.stateIn(at, data, tx);
      return { state, evicted: isEvicted(standing) };
    });
  }

  /** With the sightings of its earlier stays too. */
  whole(id: number): SavedTx | null {
    const row = this.load(id);
    return row && { state: this.wholeStateOf(row), evicted: isEvicted(row.standing) };
  }

  addEvent(entry: LoggedEvent): void {
    const { state, kind } = entry.event;
    const row = this.change({ state, evicted: kind === 'EVICTED' }, entry.seq);
    this.events.add(entry, row.id, row.lastEvent);
    row.lastEvent = entry.seq;
    row.state = null;
  }

  save(saved: SavedTx, seq: number): void {
    const row = this.change(saved, seq);
    writeState(this.out, saved.state, 0, this.sharingFor(row));
    row.state = this.out.seal().slice();
  }

  /** Only an event takes back what a block settled. The pool may have forgotten that, and recalled a peer's older word. */
  isOutdated({ state }: SavedTx): boolean {
    return blockOf(state) === null && this.find(state.tx.hash)?.standing === STANDING.settled;
  }

  abandon(hash: string, seq: number): void {
    const row = this.find(hash);
    if (row === null || row.standing === STANDING.settled) return;
    if (row.standing !== STANDING.lapsed) {
      this.changed.set(hash, { ...row, standing: STANDING.abandoned, block: null, touched: seq });
    } else if (row.lastEvent === null) {
      this.changed.delete(hash);
      this.remove(row.id);
    }
  }

  flush(): void {
    for (const row of this.changed.values()) {
      const { id, standing, block, lapsedAt, touched, lastEvent, firstSeen, sources, state, earlier } = row;
      this.sql.run(
        'INSERT OR REPLACE INTO txs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)',
        ...[id, standing, block, lapsedAt, touched, lastEvent, firstSeen, sources, state, earlier],
      );
    }
    this.changed.clear();
  }

  remove(id: number): void {
    this.events.removeOf(id);
    this.sql.run('DELETE FROM txs WHERE id = ?', id);
    this.bodies.release(id);
  }

  private change({ state, evicted }: SavedTx, seq: number): Row {
    const row = this.changed.get(state.tx.hash) ?? this.rowFor(state.tx);
    this.noteSightings(row, state.sightings);
    const isWaiting = evicted || state.status === 'pending' || state.status === 'queued';
    row.block = isWaiting ? null : (blockOf(state)?.blockNumber ?? null);
    if (isWaiting) row.standing = evicted ? STANDING.evicted : STANDING.live;
    else row.standing = row.block === null ? STANDING.lapsed : STANDING.settled;
    row.lapsedAt = row.standing === STANDING.lapsed ? state.settledAt : null;
    row.touched = seq;
    return row;
  }

  /** The pool forgets a transaction that it has closed. If that comes again, when it was first seen must stay true. */
  private noteSightings(row: Row, sightings: readonly Sighting[]): void {
    let all = sightings;
    const isLater = (firstSeenOf(sightings) ?? Infinity) > (row.firstSeen ?? Infinity);
    if (row.earlier !== null || sightings.length < row.sources || isLater) {
      const earlier = this.wholeStateOf(row).sightings.slice(0, EARLIER_SIGHTINGS);
      writeSightings(this.out, earlier, 0, this.sharingFor(row));
      row.earlier = this.out.seal().slice();
      all = merge(earlier, sightings);
    }
    row.firstSeen = firstSeenOf(all);
    row.sources = all.length;
  }

  private rowFor(tx: Tx): Row {
    const id = this.bodies.find(tx.hash);
    const row = this.load(id) ?? rowOf([id ?? this.bodies.add(tx), 0, null, null, 0, null, null, 0, null, null]);
    this.changed.set(tx.hash, row);
    return row;
  }

  private find(hash: string): Row | null {
    return this.changed.get(hash) ?? this.load(this.bodies.find(hash));
  }

  private load(id: number | null): Row | null {
    const columns = id === null ? undefined : this.sql.row<Columns>('SELECT * FROM txs WHERE id = ?', id);
    return columns === undefined ? null : rowOf(columns);
  }

  private stateOf({ id, state, lastEvent }: Row): TxState {
    if (state === null) return present(this.events.get(present(lastEvent))).event.state;
    return readState(new ByteReader(state), this.bodies.get(id), 0, this.shared);
  }

  private wholeStateOf(row: Row): TxState {
    const state = this.stateOf(row);
    if (row.earlier === null) return state;
    return { ...state, sightings: merge(readSightings(new ByteReader(row.earlier), 0, this.shared), state.sightings) };
  }

  /** Words are spelt out, because only an event keeps a word from being swept. */
  private sharingFor({ id }: Row): Sharing {
    return { tx: (out, rival) => out.count(this.bodies.addRival(rival, id)), word: (out, text) => out.hex(text) };
  }
}

function rowOf([id, standing, block, lapsedAt, touched, lastEvent, firstSeen, sources, state, earlier]: Columns): Row {
  return { id, standing, block, lapsedAt, touched, lastEvent, firstSeen, sources, state, earlier };
}

const isEvicted = (standing: number) => standing === STANDING.evicted || standing === STANDING.abandoned;

function firstSeenOf(sightings: readonly Sighting[]): number | null {
  if (sightings.length === 0) return null;
  // A peer may claim any time, and SQLite's driver refuses to read an integer that is not safe.
  return sightings.reduce((first, { at }) => Math.min(first, at), Number.MAX_SAFE_INTEGER);
}

function merge(earlier: readonly Sighting[], latest: readonly Sighting[]): Sighting[] {
  const bySource = new Map<string, Sighting>(earlier.map((old) => [old.source, { ...old, listed: null }]));
  for (const { source, at, listed } of latest) {
    bySource.set(source, { source, at: Math.min(at, bySource.get(source)?.at ?? at), listed });
  }
  return [...bySource.values()];
}
