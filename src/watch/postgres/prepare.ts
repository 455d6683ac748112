import type { ClientBase } from 'pg';
import { PATIENCE } from '../limits.js';
import { Row } from '../tables/row.js';
import { checkVersion, schemaOf, TABLES, VERSION } from '../tables/schema.js';
import { READ_VERSION } from './script.js';

/** The key of an advisory lock: "mmwl". Without it, two nodes that create the same table at once collide. */
const CREATION_LOCK = 0x6d6d776c;
const LIMIT = `SET LOCAL statement_timeout = ${PATIENCE}`;

export const checkVersionIn = (rows: readonly Row[] | undefined): void => checkVersion(rows?.[0]?.number('value') ?? 0);

/** The rows of each statement of a simple query. */
export async function rowsOf(client: ClientBase, text: string): Promise<Row[][]> {
  const results = [await client.query(text)].flat();
  return results.map(({ rows }) => rows.map((row) => new Row(row)));
}

/** Creates the tables if they are not there, and refuses those of a later release. */
export async function prepare(client: ClientBase): Promise<void> {
  const [found = []] = await rowsOf(
    client,
    `SELECT name FROM unnest('{${TABLES}}'::text[]) AS name WHERE to_regclass(name) IS NOT NULL`,
  );
  if (found.some((row) => row.text('name') === 'mempool_mesh_counters')) {
    checkVersionIn((await rowsOf(client, `${LIMIT}; ${READ_VERSION}`))[1]);
    // Creating an index locks its table even if the index exists, and needs rights that a running node does not.
    if (found.length === TABLES.length) return;
  }
  await client.query(`${LIMIT}; SELECT pg_advisory_xact_lock(${CREATION_LOCK});
    ${schemaOf({ bytes: 'BYTEA', keyedByRow: '' })}
    INSERT INTO mempool_mesh_counters VALUES ('version', ${VERSION}) ON CONFLICT DO NOTHING`);
}
