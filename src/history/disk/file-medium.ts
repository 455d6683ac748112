import { basename } from 'node:path';
import type { JournalPlace } from '../calls.js';
import type { Medium } from '../service.js';
import { type Chain, createTables, FORMAT, PAGE_BYTES } from '../tables/schema.js';
import { Sql } from '../tables/sql.js';
import { type Budget, budgetOf } from './budget.js';
import { steadyClock } from './clock.js';
import { createPrivately, formatOf, setAside, sizeOf } from './files.js';
import { readJournal, removeJournal } from './journal.js';

export interface FileSettings extends Chain {
  readonly dataDir: string;
  readonly retention: number;
  readonly maxSize: number;
}

const CACHE_KIB = 16 * 1024;
const BUSY_TIMEOUT = 250;

export const damageNotice = (path: string, cause: string, aside: string): string =>
  `The history file ${basename(path)} was damaged (${cause}). It is kept as ${aside}, and its events are lost.`;

export class FileMedium implements Medium {
  private sql: Sql | null = null;
  private readonly now = steadyClock();

  constructor(
    private readonly path: string,
    private readonly settings: FileSettings,
    private readonly notify: (notice: string) => void,
    private readonly check: () => void,
  ) {}

  connect(): Sql {
    this.close();
    createPrivately(this.path);
    const sql = new Sql(this.path, { timeout: BUSY_TIMEOUT, check: this.check });
    this.sql = sql;
    const format = formatOf(sql);
    if (format > FORMAT) throw new Error('its file is from a later release');
    if (format === 0) createTables(sql, this.settings, Date.now());
    // With NORMAL, a commit survives the process, and a power cut costs only the latest commits.
    sql.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
      PRAGMA cache_size = -${CACHE_KIB};`);
    this.budget();
    const { genesis } = this.settings;
    if (genesis !== null) sql.run('UPDATE identity SET genesis = ? WHERE genesis IS NULL', genesis);
    return sql;
  }

  setAside(cause: string): void {
    this.close();
    this.notify(damageNotice(this.path, cause, setAside(this.path)));
  }

  readJournal(place: JournalPlace): Uint8Array[] {
    return readJournal(this.path, place);
  }

  removeJournal(): void {
    removeJournal(this.path);
  }

  bounds(): ReturnType<Medium['bounds']> {
    const { used, file } = this.budget();
    return { now: this.now(), retention: this.settings.retention, bytes: used, fileSize: file };
  }

  size(): number | null {
    try {
      return sizeOf(this.path);
    } catch {
      // It is only reported, so it must not count as a fault of the disk.
      return null;
    }
  }

  close(): void {
    this.sql?.close();
    this.sql = null;
  }

  /** Also holds the write-ahead log to its part. */
  private budget(): Budget {
    const budget = budgetOf(this.path, this.settings.maxSize);
    const pages = Math.ceil(budget.wal / PAGE_BYTES / 2);
    this.sql?.exec(`PRAGMA journal_size_limit = ${budget.wal}; PRAGMA wal_autocheckpoint = ${pages}`);
    return budget;
  }
}
