import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { JOURNAL } from '../limits.js';
import { sizeOf } from './files.js';

/** In bytes, how a history's files share the room that they have. */
export interface Budget {
  readonly wal: number;
  readonly journalFile: number;
  /** The database's pages that are in use. */
  readonly used: number;
  /** The database's file, with its free pages. */
  readonly file: number;
}

/** Copying the write-ahead log into the file waits for the disk, so it should be rare. */
const LONGEST_WAL = 32 * 2 ** 20;
const LEAST_ROOM = 2 ** 20;
/** Pruning leaves this much of the database's room in use. The rest takes what comes before it runs again. */
const FILL = 0.9;

/** The room is `maxSize`, or what the disk can give if that is less. */
export function budgetOf(path: string, maxSize: number): Budget {
  const room = Math.min(maxSize, Math.max(LEAST_ROOM, roomOnDisk(path)));
  const wal = Math.min(LONGEST_WAL, Math.floor(room / 16));
  const journalFile = Math.min(JOURNAL.fileSize, room / 64);
  const beside = wal + 2 * journalFile;
  // The file does not shrink for a full disk, or a program that keeps filling it would in time take all history.
  return { wal, journalFile, used: FILL * (room - beside), file: maxSize - beside };
}

function roomOnDisk(path: string): number {
  try {
    const { blocks, bavail, bsize } = statfsSync(dirname(path));
    // Some file systems report no size at all.
    return blocks === 0 ? Infinity : sizeOf(path) + bavail * bsize;
  } catch {
    return Infinity;
  }
}
