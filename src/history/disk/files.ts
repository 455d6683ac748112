import { existsSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DamageError } from '../errors.js';
import { APPLICATION_ID, FORMAT } from '../tables/schema.js';
import { Sql } from '../tables/sql.js';

// The files in DataDir. Only SQLite may open a database that exists: closing a file in any other way drops all of the
// process's locks on it.

const NAME = /^history(-\d+)?\.sqlite$/;
const SIDE_FILES = ['-wal', '-shm', '-journal'];
const BUSY_TIMEOUT = 2000;

/** A reader leaves an empty write-ahead log behind, which says nothing of when the history was written. */
function timeOf(file: string): number {
  const stat = statSync(file, { throwIfNoEntry: false });
  return stat?.size ? stat.mtimeMs : 0;
}

/** The one that was written last is first. */
export function historyFilesIn(folder: string): string[] {
  const writtenAt = (path: string) =>
    Math.max(...[path, `${path}-wal`, ...journalFilesOf(path).map(({ file }) => file)].map(timeOf));
  return readdirSync(folder)
    .filter((name) => NAME.test(name))
    .map((name) => ({ path: join(folder, name), time: writtenAt(join(folder, name)) }))
    .sort((a, b) => b.time - a.time)
    .map(({ path }) => path);
}

export function unusedFileIn(folder: string): string {
  for (let number = 1; ; number++) {
    const path = join(folder, number === 1 ? 'history.sqlite' : `history-${number}.sqlite`);
    if (!existsSync(path) && !existsSync(`${path}-wal`)) return path;
  }
}

export const journalFileOf = (path: string, id: string, first: number): string => `${path}-journal-${id}-${first}`;

/** In order. Without an id, it also finds those that an earlier history of the same name left. */
export function journalFilesOf(path: string, id?: string): { file: string; first: number }[] {
  const files = readdirSync(dirname(path)).flatMap((name) => {
    const [, owner, itsId, first] = /^(.*)-journal-(\w+)-(\d+)$/.exec(name) ?? [];
    const isWanted = owner === basename(path) && itsId === (id ?? itsId);
    return isWanted ? [{ file: join(dirname(path), name), first: Number(first) }] : [];
  });
  return files.sort((a, b) => a.first - b.first);
}

/** In bytes, the database with its write-ahead log and its journal, which is what `HistoryMaxSize` covers. */
export function sizeOf(path: string): number {
  const files = [path, `${path}-wal`, ...journalFilesOf(path).map(({ file }) => file)];
  return files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
}

/** SQLite gives its side files the permissions of this one. */
export function createPrivately(path: string): void {
  if (!existsSync(path)) writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
}

/** Returns the new name. The side files go first, so that a new file never meets them. */
export function setAside(path: string): string {
  const aside = `${path}.damaged-${new Date().toISOString().replace(/[-:.]/g, '')}`;
  const journal = journalFilesOf(path).map(({ file }) => file.slice(path.length));
  for (const end of [...SIDE_FILES, ...journal, '']) if (existsSync(path + end)) renameSync(path + end, aside + end);
  return basename(aside);
}

/** For a file that a node may be writing. */
export function openToRead(path: string): Sql {
  return new Sql(path, { readOnly: true, timeout: BUSY_TIMEOUT });
}

/** For a file that nobody is writing. It changes no byte, and makes no side file where there was none. */
export function openToPeek(path: string): Sql {
  if (existsSync(`${path}-wal`)) return openToRead(path);
  return new Sql(`${pathToFileURL(path).href}?immutable=1`, { readOnly: true });
}

/** Zero for a file in which nothing was ever made. */
export function formatOf(sql: Sql): number {
  const format = sql.number('PRAGMA user_version') ?? 0;
  if (format > FORMAT || sql.number('PRAGMA application_id') === APPLICATION_ID) return format;
  if (sql.number('SELECT count(*) FROM sqlite_schema') === 0) return 0;
  throw new DamageError('it is not a history file');
}
