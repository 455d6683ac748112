import { statfsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { JournalPlace } from '../calls.js';
import { JOURNAL } from '../limits.js';
import type { Medium } from '../service.js';
import { type Chain, createTables, FORMAT, PAGE_BYTES } from '../tables/schema.js';
import { Sql } from '../tables/sql.js';
import { steadyClock } from './clock.js';
import { createPrivately, formatOf, setAside } from './files.js';
import { readJournal, removeJournal } from './journal.js';

export interface FileSettings extends Chain {
  readonly dataDir: string;
  readonly retention: number;
  readonly maxSize: number;
}

const CACHE_KIB = 16 * 1024;
/** Copying the write-ahead log into the file waits for the disk, so it should be rare. */
const LONGEST_WAL = 32 * 2 ** 20;
/** Of the room that there is, pruning leaves this much in use. The rest takes what comes before it runs again. */
const FILL = 0.9;
const BUSY_TIMEOUT = 250;

export const journalFileSizeOf = (maxSize: number): number => Math.min(JOURNAL.fileSize, maxSize / 64);

export const damageNotice = (path: string, cause: string, aside: string): string =>
  `The history file ${basename(path)} was damaged (${cause}). It is kept as ${aside}, and its events are lost.`;

export class FileMedium implements Medium {
  private sql: Sql | null = null;
  private readonly now = steadyClock();
  private readonly walSize: number;

  constructor(
    private readonly path: string,
    private readonly settings: FileSettings,
    private readonly notify: (notice: string) => void,
  ) {
    this.walSize = Math.min(LONGEST_WAL, Math.floor(settings.maxSize / 16));
  }

  connect(): Sql {
    this.close();
    createPrivately(this.path);
    const sql = new Sql(this.path, { timeout: BUSY_TIMEOUT });
    this.sql = sql;
    const format = formatOf(sql);
    if (format > FORMAT) throw new Error('its file is from a later release');
    if (format === 0) createTables(sql, this.settings, Date.now());
    // With NORMAL, a commit survives the process, and a power cut costs only the latest commits.
    sql.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
      PRAGMA cache_size = -${CACHE_KIB}; PRAGMA journal_size_limit = ${this.walSize};
      PRAGMA wal_autocheckpoint = ${Math.ceil(this.walSize / PAGE_BYTES / 2)}`);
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

  bounds(present: number): ReturnType<Medium['bounds']> {
    const { retention, maxSize } = this.settings;
    const fileSize = maxSize - this.walSize - 2 * journalFileSizeOf(maxSize);
    return { now: this.now(), retention, fileSize, bytes: FILL * Math.min(fileSize, present + this.freeSpace()) };
  }

  close(): void {
    this.sql?.close();
    this.sql = null;
  }

  private freeSpace(): number {
    try {
      const { blocks, bavail, bsize } = statfsSync(dirname(this.path));
      // Some file systems report no size at all.
      return blocks === 0 ? Infinity : bavail * bsize;
    } catch {
      return Infinity;
    }
  }
}
