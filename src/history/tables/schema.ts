import { randomBytes } from 'node:crypto';
import { present } from '../codec/bytes.js';
import { KINDS } from '../codec/values.js';
import type { Sql } from './sql.js';

/** SQLite's `user_version`. A release leaves alone a file with a higher one. */
export const FORMAT = 1;
/** SQLite's `application_id`: "mmsh". */
export const APPLICATION_ID = 0x6d6d7368;
export const PAGE_BYTES = 4096;

/** Events are summarised by the span, and filed under their addresses by the epoch. Both count events. */
export const SPAN = 1024;
export const EPOCH = 131_072;

/** A transaction's `standing`. A lapsed one was dropped with no block to show for it. */
export const STANDING = { live: 0, evicted: 1, settled: 2, lapsed: 3, abandoned: 4 } as const;
// SQLite uses a partial index only for a query that repeats its condition.
export const WAITING = `standing <= ${STANDING.evicted}`;
export const NOT_WAITING = `standing > ${STANDING.evicted}`;
export const GIVEN_UP = `standing >= ${STANDING.lapsed}`;
export const OF_TRANSFERS = 'address_key < 0';
export const LOST_RECEIPT = `kind = ${KINDS.indexOf('RECEIPT_LOST')}`;

// A `…_key` is a short digest of a hash or an address. Keys can collide, so whatever they find is checked.
const TABLES = `
  CREATE TABLE identity (id TEXT NOT NULL, chain_id TEXT NOT NULL, genesis TEXT);
  CREATE TABLE progress (
    seq INTEGER, time INTEGER, finalized INTEGER, checkpoint TEXT, kept_after INTEGER, kept_since INTEGER,
    pruned_through INTEGER, lost_time INTEGER, lost_block INTEGER, lost_finalized INTEGER, packets INTEGER);
  CREATE TABLE runs (run TEXT PRIMARY KEY, last_seq INTEGER, began INTEGER, ended INTEGER) WITHOUT ROWID;
  CREATE TABLE blocks (number INTEGER PRIMARY KEY, is_whole INTEGER, data BLOB NOT NULL);
  CREATE INDEX blocks_not_whole ON blocks (number) WHERE NOT is_whole;

  CREATE TABLE bodies (
    id INTEGER PRIMARY KEY, hash_key INTEGER, from_key INTEGER, to_key INTEGER, nonce INTEGER, data BLOB NOT NULL);
  CREATE INDEX bodies_by_hash ON bodies (hash_key);
  CREATE INDEX bodies_by_slot ON bodies (from_key, nonce);
  CREATE TABLE rivals (rival INTEGER, tx INTEGER, PRIMARY KEY (rival, tx)) WITHOUT ROWID;
  CREATE INDEX rivals_by_tx ON rivals (tx);

  CREATE TABLE txs (
    id INTEGER PRIMARY KEY, standing INTEGER, block INTEGER, lapsed_at INTEGER, touched INTEGER, last_event INTEGER,
    first_seen INTEGER, sources INTEGER, state BLOB, earlier_sightings BLOB);
  CREATE INDEX txs_waiting ON txs (id) WHERE ${WAITING};
  CREATE INDEX txs_by_age ON txs (touched) WHERE ${NOT_WAITING};
  CREATE INDEX txs_given_up ON txs (touched) WHERE ${GIVEN_UP};
  CREATE INDEX txs_by_block ON txs (block) WHERE block IS NOT NULL;
  CREATE INDEX txs_by_first_seen ON txs (first_seen) WHERE first_seen IS NOT NULL;

  CREATE TABLE revisions (id INTEGER PRIMARY KEY, data BLOB NOT NULL);

  CREATE TABLE events (seq INTEGER PRIMARY KEY, tx INTEGER, kind INTEGER, at INTEGER, data BLOB NOT NULL);
  CREATE INDEX events_by_tx ON events (tx);
  CREATE TABLE postings (address_key INTEGER, epoch INTEGER, tx INTEGER, PRIMARY KEY (address_key, epoch, tx)) WITHOUT ROWID;
  CREATE TABLE spans (
    span INTEGER PRIMARY KEY, earliest INTEGER, latest INTEGER, time INTEGER, block INTEGER, finalized INTEGER);
  CREATE TABLE words (id INTEGER PRIMARY KEY AUTOINCREMENT, first_seq INTEGER, last_seq INTEGER, data BLOB NOT NULL);
`;

/** A file of this format may lack these, so each run makes sure of them. */
export const LATER_PARTS = `
  CREATE TABLE IF NOT EXISTS audits (number INTEGER PRIMARY KEY, at INTEGER, summary BLOB NOT NULL, txs BLOB NOT NULL);
  CREATE INDEX IF NOT EXISTS postings_of_transfers ON postings (tx) WHERE ${OF_TRANSFERS};
  CREATE INDEX IF NOT EXISTS events_of_lost_receipts ON events (seq) WHERE ${LOST_RECEIPT};
`;

export interface Chain {
  readonly chainId: bigint;
  readonly genesis: string | null;
}

export interface Identity extends Chain {
  readonly id: string;
}

export function createTables(sql: Sql, { chainId, genesis }: Chain, now: number): void {
  sql.exec(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
  sql.transaction(() => {
    sql.exec(`${TABLES} ${LATER_PARTS} PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT};`);
    sql.run('INSERT INTO identity VALUES (?, ?, ?)', randomBytes(6).toString('hex'), String(chainId), genesis);
    sql.run('INSERT INTO progress VALUES (0, 0, -1, NULL, 0, ?, 0, -1, -1, -1, 0)', now);
  });
}

export function identityOf(sql: Sql): Identity {
  const [id, chainId, genesis] = present(sql.row<[string, string, string | null]>('SELECT * FROM identity'));
  return { id, chainId: BigInt(present(/^\d+$/.exec(chainId))[0]), genesis };
}
