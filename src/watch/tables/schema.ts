import { type Sql, sql } from './sql.js';

export const VERSION = 1;

export const TABLES = ['counters', 'lists', 'addresses', 'revisions', 'webhooks', 'outbox'].map(
  (name) => `mempool_mesh_${name}`,
);

/** docs/protocol.md describes the tables. `keyedByRow` ends the definition of a table that is its own index. */
export const schemaOf = ({ bytes, keyedByRow }: { bytes: string; keyedByRow: string }): string => `
  CREATE TABLE IF NOT EXISTS mempool_mesh_counters (name TEXT PRIMARY KEY, value BIGINT NOT NULL);
  CREATE TABLE IF NOT EXISTS mempool_mesh_lists (
    id BIGINT PRIMARY KEY, name TEXT UNIQUE, size BIGINT NOT NULL, removed BIGINT NOT NULL
  );
  CREATE TABLE IF NOT EXISTS mempool_mesh_addresses (
    list BIGINT NOT NULL, revision BIGINT NOT NULL, removed_at BIGINT, address ${bytes} NOT NULL,
    PRIMARY KEY (list, address)
  ) ${keyedByRow};
  CREATE INDEX IF NOT EXISTS mempool_mesh_addresses_changed ON mempool_mesh_addresses (revision, address, removed_at);
  CREATE INDEX IF NOT EXISTS mempool_mesh_addresses_removed ON mempool_mesh_addresses (revision, address)
    WHERE removed_at IS NOT NULL;
  CREATE TABLE IF NOT EXISTS mempool_mesh_revisions (
    revision BIGINT PRIMARY KEY, stamp BIGINT NOT NULL, size_change BIGINT NOT NULL, removed_change BIGINT NOT NULL
  ) ${keyedByRow};
  CREATE TABLE IF NOT EXISTS mempool_mesh_webhooks (
    name TEXT PRIMARY KEY, url TEXT NOT NULL, secret TEXT NOT NULL, selection TEXT NOT NULL, revision BIGINT NOT NULL,
    rewind_to BIGINT, progress TEXT NOT NULL,
    holder_id TEXT, holder_name TEXT, lease_token TEXT, lease_until BIGINT, last_commit BIGINT
  );
  CREATE TABLE IF NOT EXISTS mempool_mesh_outbox (
    webhook TEXT NOT NULL, serial BIGINT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (webhook, serial)
  );`;

/** Sets the columns of a webhook that has no lease. */
export const NO_LEASE = sql`holder_id = NULL, holder_name = NULL, lease_token = NULL, lease_until = NULL`;

type Counter = 'lists' | 'webhooks';

/** The counter's row stays locked until the commit, so changes take turns and are numbered in the order of commits. */
export const raise = (name: Counter): Sql => sql`
  INSERT INTO mempool_mesh_counters AS counter VALUES (${name}, 1)
  ON CONFLICT (name) DO UPDATE SET value = counter.value + 1`;

export const counter = (name: Counter): Sql => sql`(SELECT value FROM mempool_mesh_counters WHERE name = ${name})`;

export function checkVersion(version: number): void {
  if (version <= VERSION) return;
  throw new Error(`it is in format ${version}, from a later release, and this release reads format ${VERSION}`);
}
