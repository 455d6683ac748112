import { PAGE } from '../limits.js';
import { type Position, Records } from '../memory/records.js';
import type { Database } from './database.js';
import type { Row } from './row.js';
import { counter } from './schema.js';
import { sql } from './sql.js';

/** The store's latest change. Both numbers are 0 if there has been none. */
export interface Head {
  readonly revision: number;
  /** Random, since a database that is restored from a backup gives out the same revisions again. */
  readonly stamp: number;
  /** Changes whenever a webhook is put, rewound, deleted or released. */
  readonly webhooks: number;
}

export interface StoredList {
  readonly id: number;
  readonly name: string;
  readonly size: number;
}

/** All as of one moment. */
export interface Page {
  readonly head: Head;
  readonly lists: readonly StoredList[];
  readonly records: Records;
  /** The head that the reader gave is in the store's past. */
  readonly followsOn: boolean;
  /** The changes after this revision can all be read. */
  readonly oldestRevision: number;
}

export const EMPTY_HEAD: Head = { revision: 0, stamp: 0, webhooks: 0 };

const HEAD = sql`
  SELECT coalesce((SELECT max(revision) FROM mempool_mesh_revisions), 0) AS revision,
    coalesce((SELECT stamp FROM mempool_mesh_revisions ORDER BY revision DESC LIMIT 1), 0) AS stamp,
    coalesce(${counter('webhooks')}, 0) AS webhooks`;

export async function readHead(database: Database): Promise<Head> {
  const [[row] = []] = await database.run({ topic: 'lists', kind: 'read', statements: [HEAD] });
  return headOf(row);
}

/** The next addresses that changed after a position. One that changes again moves to the end, and is met there. */
export async function readPage(database: Database, after: Position, known: Head): Promise<Page> {
  const statements = [
    HEAD,
    sql`SELECT id, name, size FROM mempool_mesh_lists WHERE name IS NOT NULL`,
    sql`SELECT ${database.dialect.records} AS records FROM (
      SELECT * FROM mempool_mesh_addresses WHERE (revision, address) > (${after.revision}, ${after.address})
      ORDER BY revision, address LIMIT ${PAGE}
    ) AS page`,
    sql`SELECT 1 FROM mempool_mesh_revisions WHERE revision = ${known.revision} AND stamp = ${known.stamp}`,
    sql`SELECT revision FROM mempool_mesh_revisions ORDER BY revision LIMIT 1`,
  ];
  const [[head] = [], lists = [], [page] = [], found = [], [oldest] = []] = await database.run({
    topic: 'lists',
    kind: 'read',
    statements,
  });
  return {
    head: headOf(head),
    lists: lists.map((row) => ({ id: row.number('id'), name: row.text('name'), size: row.number('size') })),
    records: new Records(page?.bytes('records') ?? new Uint8Array()),
    followsOn: found.length > 0,
    oldestRevision: oldest?.number('revision') ?? 0,
  };
}

export async function holdsAnything(database: Database): Promise<boolean> {
  const statements = [
    sql`SELECT name FROM mempool_mesh_lists WHERE name IS NOT NULL UNION ALL SELECT name FROM mempool_mesh_webhooks`,
  ];
  const [names = []] = await database.run({ topic: 'lists', kind: 'read', statements });
  return names.length > 0;
}

function headOf(row: Row | undefined): Head {
  if (row === undefined) return EMPTY_HEAD;
  return { revision: row.number('revision'), stamp: row.number('stamp'), webhooks: row.number('webhooks') };
}
