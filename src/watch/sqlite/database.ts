import { access } from 'node:fs/promises';
import { basename } from 'node:path';
import { messageOf } from '../../common/errors.js';
import { isRecord } from '../../common/json.js';
import { InputError } from '../../events/index.js';
import { within } from '../deadline.js';
import { PATIENCE } from '../limits.js';
import { ADDRESS_BYTES } from '../memory/key.js';
import type { Database, Dialect, Script } from '../tables/database.js';
import { Row } from '../tables/row.js';
import { sql } from '../tables/sql.js';
import { statementOf } from './messages.js';
import { WatchThread } from './thread.js';

const DIALECT: Dialect = {
  now: sql`CAST(unixepoch('subsec') * 1000 AS INTEGER)`,
  records: sql`unhex(group_concat(
    printf('%016x%016x%016x', revision, list, coalesce(removed_at, 0)) || hex(address), '' ORDER BY revision, address
  ))`,
  unpack: (addresses) => sql`
    WITH RECURSIVE places (place) AS (
      SELECT 1 UNION ALL SELECT place + ${ADDRESS_BYTES} FROM places LIMIT ${addresses.length / ADDRESS_BYTES}
    )
    SELECT substr(${addresses}, place, ${ADDRESS_BYTES}) AS address FROM places GROUP BY 1`,
};

/** A lone node's file. Until there is one, every query finds nothing, and no thread is started. */
export class SqliteDatabase implements Database {
  readonly dialect = DIALECT;
  writeFault: string | null = null;
  private readonly thread: WatchThread;
  private hasFile: Promise<boolean> | undefined;
  private closing: Promise<void> | undefined;

  constructor(private readonly path: string) {
    this.thread = new WatchThread(path);
  }

  async run(script: Script): Promise<Row[][]> {
    const doubt = script.kind === 'change' ? '; the change may still be made' : '';
    const late = () => new Error(`it did not answer in time${doubt}`);
    try {
      return await within(PATIENCE + (script.morePatience ?? 0), this.ask(script), late);
    } catch (error) {
      throw new InputError('unavailable', this.describe(messageOf(error)));
    }
  }

  close(): Promise<void> {
    this.closing ??= within(PATIENCE, this.thread.stop(), () => new Error('the disk is too slow')).catch(() => {});
    return this.closing;
  }

  private async ask({ kind, statements, readAfter, creates }: Script): Promise<Row[][]> {
    this.hasFile ??= mayExist(this.path);
    const hadFile = await this.hasFile;
    if (this.closing !== undefined) throw new Error('the node is stopping');
    if (!hadFile && !creates) return [];
    const all = readAfter === undefined ? statements : [...statements, readAfter];
    const asking = this.thread.ask({ statements: all.map(statementOf), isDurable: kind === 'change' });
    if (!hadFile) this.hasFile = asking.then(() => mayExist(this.path));
    const reply = await asking;
    if (kind !== 'read') this.writeFault = 'error' in reply ? this.describe(reply.error) : null;
    if ('error' in reply) throw new Error(reply.error);
    return reply.answers.map((rows) => rows.map((row) => new Row(row)));
  }

  private describe(fault: string): string {
    return `${basename(this.path)} in DataDir cannot be used (${fault})`;
  }
}

/** A folder that cannot be read may hold lists, and must not pass for one that has none. */
function mayExist(path: string): Promise<boolean> {
  return access(path).then(
    () => true,
    (error: unknown) => !(isRecord(error) && (error.code === 'ENOENT' || error.code === 'ENOTDIR')),
  );
}
