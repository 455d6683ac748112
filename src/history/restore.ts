import { type BlockRef, lacksLogs, type SavedTx } from '../pool/index.js';
import type { SavedRevision } from './codec/packets.js';
import { RESTORED } from './limits.js';
import type { Job, Tables } from './tables/index.js';
import { GIVEN_UP, STANDING, WAITING } from './tables/schema.js';
import { blockOf } from './tables/txs.js';

// What a node reads back in order to go on. Each query has an index that holds little but its answer.

const ROWS_AT_ONCE = 1000;
const BLOCKS_WITH_TXS = 'SELECT DISTINCT block FROM txs WHERE block BETWEEN ? AND ? ORDER BY 1';

/** Null unless the block is saved and whole. In the block's order, and then those that it put out. */
export function settledIn(tables: Tables, block: BlockRef): SavedTx[] | null {
  return tables.blocks.whole(block.blockNumber)?.blockHash === block.blockHash ? keptOf(tables, block) : null;
}

const keptOf = (tables: Tables, block: BlockRef): SavedTx[] => ofBlock(keptAt(tables, block.blockNumber), block);

/** Of any block with this number. */
function keptAt({ sql, txs }: Tables, number: number): SavedTx[] {
  return txs.saved(sql.numbers('SELECT id FROM txs WHERE block = ? ORDER BY id', number));
}

function ofBlock(kept: readonly SavedTx[], { blockHash }: BlockRef): SavedTx[] {
  const placeOf = ({ state }: SavedTx) => (state.status === 'confirmed' ? (state.inclusion?.index ?? 0) : 2 ** 32);
  return kept.filter(({ state }) => blockOf(state)?.blockHash === blockHash).sort((a, b) => placeOf(a) - placeOf(b));
}

export function* savedTxs(tables: Tables): Generator<SavedTx[], void> {
  yield* settled(tables);
  yield* putOut(tables);
  const query = `SELECT id FROM txs INDEXED BY txs_waiting WHERE ${WAITING} AND id > ? ORDER BY id LIMIT ?`;
  for (let after: number | undefined = 0; after !== undefined; ) {
    const ids = tables.sql.numbers(query, after, RESTORED.page);
    yield tables.txs.saved(ids);
    after = ids.at(-1);
  }
  yield* givenUp(tables, true);
}

export function* savedRevisions(tables: Tables): Generator<SavedRevision[], void> {
  yield* tables.revisions.pages();
  for (const page of givenUp(tables, false)) {
    yield page.flatMap(({ state: { tx, revision } }) => (revision === null ? [] : [{ hash: tx.hash, revision }]));
  }
}

function* settled(tables: Tables): Generator<SavedTx[], void> {
  const { sql, blocks } = tables;
  const { low, high } = blocks.wholeRange();
  const cut = 'SELECT block FROM txs WHERE block BETWEEN ? AND ? ORDER BY block DESC LIMIT 1 OFFSET ?';
  const lowest = Math.max(low, Math.min(high, (sql.number(cut, low, high, RESTORED.settled) ?? -1) + 1));
  yield* awaitingReceipts(tables, lowest - 1);
  let page: SavedTx[] = [];
  for (const number of sql.numbers(BLOCKS_WITH_TXS, lowest, high)) {
    const block = blocks.whole(number);
    page = page.concat((block && settledIn(tables, block)) ?? []);
    if (page.length < RESTORED.page) continue;
    yield page;
    page = [];
  }
  yield page;
}

/** Older final blocks that still lack receipts. Left on disk, their deposits would be neither told nor reported lost. */
function* awaitingReceipts(tables: Tables, upTo: number): Generator<SavedTx[], void> {
  const { sql, blocks, events, progress } = tables;
  const unread = events.marks(progress.seq - 1, progress.seq, 1)[0]?.mark.unread;
  if (unread === undefined) return;
  for (const number of sql.numbers(BLOCKS_WITH_TXS, unread, Math.min(upTo, progress.finalized))) {
    if (blocks.isPartial(number)) continue;
    const kept = keptAt(tables, number);
    const lacking = kept.flatMap(({ state }) => state.inclusion ?? []).find(lacksLogs);
    if (lacking !== undefined) yield ofBlock(kept, lacking);
  }
}

/** A block that is not whole is read again from the Ethereum node, which cannot say what it put out. */
function* putOut(tables: Tables): Generator<SavedTx[], void> {
  for (const block of tables.blocks.notWholeAbove(tables.progress.finalized)) {
    yield keptOf(tables, block).filter(({ state }) => state.status === 'dropped');
  }
}

/** Of the latest that were given up, either those that lapsed a short while ago or all the others. Oldest first. */
function* givenUp(tables: Tables, isRecent: boolean): Generator<SavedTx[], void> {
  const ids = tables.sql.numbers(
    `SELECT id FROM (SELECT id, touched, lapsed_at FROM txs INDEXED BY txs_given_up WHERE ${GIVEN_UP}
       ORDER BY touched DESC, id DESC LIMIT ?) WHERE coalesce(lapsed_at >= ?, 0) = ? ORDER BY touched, id`,
    ...[RESTORED.lapsed, tables.progress.time - RESTORED.whole, Number(isRecent)],
  );
  for (let at = 0; at < ids.length; at += RESTORED.page) yield tables.txs.saved(ids.slice(at, at + RESTORED.page));
}

/** After a gap, nobody knows what became of the transactions that the file has as waiting. */
export function* abandonWaiting(tables: Tables): Job {
  const update = `UPDATE txs SET standing = ${STANDING.abandoned}, touched = ?
    WHERE id IN (SELECT id FROM txs INDEXED BY txs_waiting WHERE ${WAITING} LIMIT ${ROWS_AT_ONCE}) RETURNING id`;
  while (tables.sql.numbers(update, tables.progress.seq).length > 0) yield;
}
