import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { DatabaseSync, type DatabaseSyncInstance } from '@photostructure/sqlite';
import { messageOf } from '../../common/errors.js';
import { checkVersion, NO_LEASE, schemaOf, VERSION } from '../tables/schema.js';
import { statementOf, type Transaction } from './messages.js';

/** SQLite's `application_id`: "mmwl". */
const APPLICATION_ID = 0x6d6d776c;
const SCHEMA = schemaOf({ bytes: 'BLOB', keyedByRow: 'WITHOUT ROWID' });
const CACHE_KIB = 8192;
/** What the write-ahead log shrinks to after a large change. */
const LOG_BYTES = 16 * 2 ** 20;
// The driver leaves SQLite's result code out of its errors, so they are told apart by SQLite's own words.
const DAMAGE = /malformed|not a database|unsupported file format|no such (table|column)/;
const BUSY = /database is locked/;

/** The file, on the worker's thread. Each transaction tries to open it if it is not open. */
export class WatchFile {
  private connection: DatabaseSyncInstance | null = null;
  private isSetUp = false;
  /** Once it is known to be damaged, nothing more is written to it. */
  private damage: Error | null = null;

  constructor(private readonly path: string) {}

  run({ statements, isDurable }: Transaction): unknown[][] {
    if (this.damage !== null) throw this.damage;
    try {
      this.connection ??= lock(this.path);
      const { connection } = this;
      try {
        if (!this.isSetUp) setUp(connection);
        this.isSetUp = true;
        connection.exec(`PRAGMA synchronous = ${isDurable ? 'FULL' : 'NORMAL'}; BEGIN`);
        const answers = statements.map(({ text, values }) => connection.prepare(text).all(...values));
        connection.exec('COMMIT');
        return answers;
      } finally {
        if (connection.isTransaction) connection.exec('ROLLBACK');
      }
    } catch (error) {
      const message = messageOf(error);
      if (BUSY.test(message)) throw new Error('another node has it open, and each node needs its own DataDir');
      if (!DAMAGE.test(message)) throw error;
      this.damage = new Error(`it is damaged: ${message}; restore it or move it away, and restart`);
      throw this.damage;
    }
  }

  /** The driver keeps the lock while any statement has not been collected, so the thread must end too. */
  close(): void {
    this.connection?.close();
  }
}

/** The lock is kept until the file is closed or the process dies. */
function lock(path: string): DatabaseSyncInstance {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  // It holds the webhooks' secrets. SQLite gives its side files the permissions of this one.
  if (!existsSync(path)) writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
  const connection = new DatabaseSync(path);
  try {
    connection.exec('PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK');
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

function setUp(connection: DatabaseSyncInstance): void {
  const isNew = checkFormat(connection);
  connection.exec(`PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = ${LOG_BYTES}; PRAGMA fullfsync = ON;
    PRAGMA cache_size = -${CACHE_KIB}; PRAGMA temp_store = MEMORY; BEGIN`);
  if (isNew) connection.exec(`${SCHEMA} PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${VERSION}`);
  connection.exec(`UPDATE mempool_mesh_webhooks SET ${statementOf(NO_LEASE).text}; COMMIT`);
}

/** Throws unless the file is ours or empty. True if it is empty. */
function checkFormat(connection: DatabaseSyncInstance): boolean {
  const read = (query: string) => Number(Object.values(connection.prepare(query).get())[0]);
  const [id, version] = [read('PRAGMA application_id'), read('PRAGMA user_version')];
  if (id === 0 && version === 0 && read('SELECT count(*) FROM sqlite_schema') === 0) return true;
  if (id !== APPLICATION_ID) throw new Error("it is another program's database; move it away, and restart");
  checkVersion(version);
  return false;
}
