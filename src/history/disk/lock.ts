import { mkdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { isBusy, isDamage } from '../errors.js';
import { Sql } from '../tables/sql.js';
import { createPrivately } from './files.js';

/**
 * Keeps other nodes from the folder's history, in this process too, until it is closed. It is SQLite's lock on an empty
 * database, which the system drops when a process dies.
 */
export function lock(folder: string): { close(): void } {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const path = join(folder, 'history.lock');
  createPrivately(path);
  try {
    return take(path);
  } catch (error) {
    if (!isDamage(error)) throw error;
    // Nobody can hold a lock on what is not a database, and it never has any content to lose.
    truncateSync(path);
    return take(path);
  }
}

function take(path: string): Sql {
  const sql = new Sql(path);
  try {
    sql.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return sql;
  } catch (error) {
    sql.close();
    throw isBusy(error) ? new Error('another node has it open') : error;
  }
}
