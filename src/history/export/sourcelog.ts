import { writeFile } from 'node:fs/promises';
import { Sql } from '../tables/sql.js';
import type { Seen } from './parquet.js';

const HEADER = 'timestamp_ms,hash,source\n';
const LINES_AT_ONCE = 4096;

const quoted = (field: string) => (/[",\r\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);

/** mempool-dumpster's source log: each sighting, by time. They come by transaction, so a scratch database sorts them. */
export class SourceLog {
  rows = 0;
  // With no name, SQLite spills to a temporary file that nobody else can see.
  private readonly sql = new Sql('');

  constructor() {
    this.sql.exec('PRAGMA journal_mode = OFF; CREATE TABLE lines (at REAL, line TEXT); BEGIN');
  }

  add({ tx, sightings }: Seen): void {
    for (const { at, source } of sightings) {
      this.sql.run('INSERT INTO lines VALUES (?, ?)', at, `${at},${tx.hash},${quoted(source)}\n`);
      this.rows++;
    }
  }

  async write(path: string, signal: AbortSignal): Promise<void> {
    this.sql.exec('CREATE TABLE sorted AS SELECT line FROM lines ORDER BY at, rowid; COMMIT');
    await writeFile(path, this.chunks(), { signal });
  }

  close(): void {
    this.sql.close();
  }

  private *chunks(): Generator<string> {
    yield HEADER;
    for (let after = 0; after < this.rows; after += LINES_AT_ONCE) {
      const query = 'SELECT line FROM sorted WHERE rowid > ? ORDER BY rowid LIMIT ?';
      yield this.sql.all<[string]>(query, after, LINES_AT_ONCE).flat().join('');
    }
  }
}
