import { PAGE, REMOVED_KEPT_FOR, REVISIONS_KEPT } from '../limits.js';
import { ADDRESS_BYTES } from '../memory/key.js';
import type { Database } from './database.js';
import type { Row } from './row.js';
import { raise } from './schema.js';
import { type Sql, sql } from './sql.js';

const LAST_ADDRESS = new Uint8Array(ADDRESS_BYTES).fill(0xff);
const OLD_REVISIONS = sql`mempool_mesh_revisions
  WHERE revision < (SELECT max(revision) FROM mempool_mesh_revisions) - ${REVISIONS_KEPT}`;

/** Deletes a page of what the store need no longer keep. False if there was nothing. Any node may, at any time. */
export async function sweepOnce(database: Database, maxRemoved: number): Promise<boolean> {
  const [[deleted] = [], [stale] = [], [old] = []] = await database.run({
    topic: 'lists',
    kind: 'read',
    statements: [
      sql`SELECT id FROM mempool_mesh_lists WHERE name IS NULL LIMIT 1`,
      lastStaleRemoval(maxRemoved),
      sql`SELECT revision FROM ${OLD_REVISIONS} ORDER BY revision LIMIT 1`,
    ],
  });
  const statements = [
    ...(deleted ? sweepList(deleted.number('id')) : stale ? sweepRemovals(stale) : []),
    ...(old ? [sql`DELETE FROM ${OLD_REVISIONS} AND revision < ${old.number('revision') + PAGE}`] : []),
  ];
  if (statements.length === 0) return false;
  await database.run({ topic: 'lists', kind: 'upkeep', statements: [raise('lists'), ...statements] });
  return true;
}

const lastStaleRemoval = (maxRemoved: number) => sql`
  SELECT revision, address FROM (
    SELECT *, row_number() OVER (ORDER BY revision, address) AS place FROM (
      SELECT * FROM mempool_mesh_addresses WHERE removed_at IS NOT NULL ORDER BY revision, address LIMIT ${PAGE}
    ) AS oldest
  ) AS numbered
  WHERE removed_at < ${Date.now() - REMOVED_KEPT_FOR}
    OR place <= (SELECT sum(removed) FROM mempool_mesh_lists) - ${maxRemoved}
  ORDER BY place DESC LIMIT 1`;

function sweepList(id: number): Sql[] {
  const ofList = sql`mempool_mesh_addresses WHERE list = ${id}`;
  const nth = (offset: number) => sql`(SELECT address FROM ${ofList} ORDER BY address LIMIT 1 OFFSET ${offset})`;
  return [
    sql`DELETE FROM ${ofList} AND address <= coalesce(${nth(PAGE)}, ${LAST_ADDRESS})`,
    sql`DELETE FROM mempool_mesh_lists WHERE id = ${id} AND ${nth(0)} IS NULL`,
  ];
}

function sweepRemovals(last: Row): Sql[] {
  const revision = last.number('revision');
  const stale = sql`mempool_mesh_addresses
    WHERE removed_at IS NOT NULL AND (revision, address) <= (${revision}, ${last.bytes('address')})`;
  return [
    sql`UPDATE mempool_mesh_lists SET removed = removed - swept.number
      FROM (SELECT list, count(*) AS number FROM ${stale} GROUP BY list) AS swept
      WHERE id = swept.list AND name IS NOT NULL`,
    sql`DELETE FROM ${stale}`,
    // A node that has not read these removals now never can, and must find that it cannot follow on.
    sql`DELETE FROM mempool_mesh_revisions WHERE revision < ${revision}`,
  ];
}
