/** What was read is not what was written. */
export class DamageError extends Error {
  override readonly name = 'DamageError';
}

// The driver leaves SQLite's result code out of a query's errors, so they are told apart by SQLite's own words.
const DAMAGE = /malformed|not a database|unsupported file format|no such (table|column|index)|constraint failed/;
const BUSY = /database is locked/;

const isFromSqlite = (error: unknown): error is Error =>
  error instanceof Error && ('errcode' in error || ('code' in error && error.code === 'ERR_SQLITE_ERROR'));

/** The file is at fault, so trying again cannot help. */
export const isDamage = (error: unknown): boolean =>
  error instanceof DamageError || (isFromSqlite(error) && DAMAGE.test(error.message));

export const isBusy = (error: unknown): boolean => isFromSqlite(error) && BUSY.test(error.message);

/** The file or the disk is at fault, and not the request. */
export const isFault = (error: unknown): boolean => error instanceof DamageError || isFromSqlite(error);
