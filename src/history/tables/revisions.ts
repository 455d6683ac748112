import type { SavedTx } from '../../pool/index.js';
import { packOne, REVISION, type SavedRevision, unpack } from '../codec/packets.js';
import { RESTORED } from '../limits.js';
import type { Sql } from './sql.js';

/** Of the file's size. A row takes about this many bytes. */
const SHARE = 0.05;
const ROW_BYTES = 72;

/** The revisions of pruned transactions that may yet come back, so that they are not told under their old ids. */
export class Revisions {
  constructor(private readonly sql: Sql) {}

  /** The oldest go, to keep within the bound and within their share of a file of this size. */
  keep(pruned: readonly SavedTx[], fileBytes: number): void {
    for (const { state } of pruned) {
      if (state.revision === null) continue;
      const row = packOne(REVISION, { hash: state.tx.hash, revision: state.revision });
      this.sql.run('INSERT INTO revisions (data) VALUES (?)', row);
    }
    const most = Math.min(RESTORED.lapsed, Math.floor((SHARE * fileBytes) / ROW_BYTES));
    this.sql.run('DELETE FROM revisions WHERE id <= (SELECT max(id) FROM revisions) - ?', most);
  }

  /** Oldest first. */
  *pages(): Generator<SavedRevision[], void> {
    const query = 'SELECT id, data FROM revisions WHERE id > ? ORDER BY id LIMIT ?';
    for (let after: number | undefined = 0; after !== undefined; ) {
      const rows: [number, Uint8Array][] = this.sql.all(query, after, RESTORED.page);
      if (rows.length > 0) yield rows.flatMap(([, data]) => unpack(REVISION, data));
      after = rows.at(-1)?.[0];
    }
  }
}
