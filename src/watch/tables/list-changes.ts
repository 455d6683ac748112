import { randomInt } from 'node:crypto';
import { InputError } from '../../events/index.js';
import { MAX_LISTS, PATIENCE_PER_ADDRESS } from '../limits.js';
import { ADDRESS_BYTES } from '../memory/key.js';
import { noSuchList } from '../names.js';
import type { Database } from './database.js';
import { counter, raise } from './schema.js';
import { type Sql, sql } from './sql.js';

// A script cannot branch. So a change first writes its row of revisions, but only if it is allowed, and its other
// statements do nothing without that row. Each address is looked up in a subquery of its own, never by a join: with
// statistics from before an import, a planner can choose a join that takes hours.

const REVISION = counter('lists');
const THIS_CHANGE = sql`mempool_mesh_revisions WHERE revision = ${REVISION}`;
const [UNKNOWN, LISTED, REMOVED] = [sql`0`, sql`1`, sql`2`];

const newStamp = () => randomInt(1, 2 ** 48);
const idOf = (name: string) => sql`(SELECT id FROM mempool_mesh_lists WHERE name = ${name})`;
const stateIn = (name: string) => sql`coalesce((
  SELECT CASE WHEN removed_at IS NULL THEN ${LISTED} ELSE ${REMOVED} END
  FROM mempool_mesh_addresses WHERE list = ${idOf(name)} AND address = given.address
), ${UNKNOWN})`;

/** Changes the stored lists. The addresses are packed, and `add` and `remove` give the list's new size. */
export class ListChanges {
  constructor(
    private readonly database: Database,
    private readonly maxAddresses: number,
  ) {}

  async add(name: string, addresses: Uint8Array): Promise<number> {
    const total = sql`(SELECT coalesce(sum(size), 0) FROM mempool_mesh_lists)`;
    const hasRoom = sql`(${idOf(name)} IS NOT NULL OR (SELECT count(name) FROM mempool_mesh_lists) < ${MAX_LISTS})`;
    const [, made, , , [after] = []] = await this.change(addresses, true, (given) => [
      sql`INSERT INTO mempool_mesh_revisions
        SELECT ${REVISION}, ${newStamp()}, added, -revived FROM (
          SELECT coalesce(sum(CASE WHEN state <> ${LISTED} THEN number END), 0) AS added,
            coalesce(sum(CASE WHEN state = ${REMOVED} THEN number END), 0) AS revived
          FROM (SELECT ${stateIn(name)} AS state, count(*) AS number FROM ${given} GROUP BY 1) AS states
        ) AS counts
        WHERE ${hasRoom} AND (added = 0 OR added + ${total} <= ${this.maxAddresses}) RETURNING revision`,
      countIn(name),
      write(name, given, null, sql`true`),
      sql`SELECT ${sizeOf(name)} AS size, ${total} AS total, CASE WHEN ${hasRoom} THEN 1 END AS room`,
    ]);
    if (made?.length && after) return after.number('size');
    if (after?.isNull('room')) throw new InputError('tooLarge', `too many lists: there may be ${MAX_LISTS}`);
    throw new InputError(
      'tooLarge',
      `too many addresses: MaxWatchedAddresses allows ${this.maxAddresses} in all lists together, and they hold ${after?.number('total')}; none was added`,
    );
  }

  async remove(name: string, addresses: Uint8Array): Promise<number> {
    const isListed = sql`${stateIn(name)} = ${LISTED}`;
    const [, made, , , [after] = []] = await this.change(addresses, false, (given) => [
      sql`INSERT INTO mempool_mesh_revisions
        SELECT ${REVISION}, ${newStamp()}, -number, number
        FROM (SELECT count(*) AS number FROM ${given} WHERE ${isListed}) AS counts
        WHERE ${idOf(name)} IS NOT NULL RETURNING revision`,
      countIn(name),
      write(name, given, Date.now(), isListed),
      sql`SELECT ${sizeOf(name)} AS size`,
    ]);
    if (made?.length && after) return after.number('size');
    throw noSuchList(name);
  }

  /** It only takes the list's name away, and leaves its addresses to be swept. */
  async delete(name: string): Promise<boolean> {
    const statements = [
      raise('lists'),
      sql`INSERT INTO mempool_mesh_revisions
        SELECT ${REVISION}, ${newStamp()}, -size, -removed FROM mempool_mesh_lists WHERE name = ${name}`,
      sql`UPDATE mempool_mesh_lists SET name = NULL, size = 0, removed = 0 WHERE name = ${name} RETURNING id`,
    ];
    const [, , deleted = []] = await this.database.run({ topic: 'lists', kind: 'change', statements });
    return deleted.length > 0;
  }

  private change(addresses: Uint8Array, creates: boolean, statementsFor: (given: Sql) => Sql[]) {
    const given = sql`(${this.database.dialect.unpack(addresses)}) AS given`;
    return this.database.run({
      topic: 'lists',
      kind: 'change',
      creates,
      statements: [raise('lists'), ...statementsFor(given)],
      morePatience: (addresses.length / ADDRESS_BYTES) * PATIENCE_PER_ADDRESS,
    });
  }
}

const sizeOf = (name: string) => sql`(SELECT size FROM mempool_mesh_lists WHERE name = ${name})`;

/** A new list's id is the stamp of the change that made it, so no other list ever has it, even after a restore. */
const countIn = (name: string) => sql`
  INSERT INTO mempool_mesh_lists AS list SELECT stamp, ${name}, size_change, removed_change FROM ${THIS_CHANGE}
  ON CONFLICT (name) DO UPDATE SET size = list.size + excluded.size, removed = list.removed + excluded.removed`;

const write = (name: string, given: Sql, removedAt: number | null, condition: Sql) => sql`
  INSERT INTO mempool_mesh_addresses AS stored
  SELECT ${idOf(name)}, ${REVISION}, ${removedAt}, address FROM ${given}
  WHERE EXISTS (SELECT 1 FROM ${THIS_CHANGE} AND size_change <> 0) AND ${condition}
  ON CONFLICT (list, address) DO UPDATE SET revision = excluded.revision, removed_at = excluded.removed_at
  WHERE (stored.removed_at IS NULL) <> (excluded.removed_at IS NULL)`;
