import { existsSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../../common/errors.js';
import { formatTime } from '../../common/formats.js';
import type { SavedTx } from '../../pool/index.js';
import { historyFilesIn } from '../disk/files.js';
import { DayReader } from './day.js';
import { inclusionDelayOf, type Seen, TransactionsFile } from './parquet.js';
import { SourceLog } from './sourcelog.js';

export interface ExportOptions {
  /** A UTC day, as YYYY-MM-DD. */
  readonly date: string;
  readonly dataDir: string;
  /** With null, the history in `dataDir` that was written last. */
  readonly file: string | null;
  readonly outDir: string;
  readonly overwrite: boolean;
  readonly signal: AbortSignal;
  onProgress(done: number, total: number): void;
  /** A sentence about what the files lack, or where they came from. */
  onNote(note: string): void;
}

export interface ExportedFile {
  readonly path: string;
  readonly rows: number;
}

/** mempool-dumpster leaves out a transaction that was mined this long before it was first seen. */
const ALREADY_MINED = 12_000;

const ODDITIES: readonly [is: (seen: Seen) => boolean, note: string][] = [
  [isAlreadyMined, 'Left out of the Parquet file, since they were mined 12 s or more before they were first seen'],
  [({ tx }) => tx.raw === null, 'With an empty rawTx, since the Ethereum node did not give their signed bytes'],
  [({ inclusion }) => inclusion?.time === null, 'With a block time and delay of 0, since the block could not be read'],
];

function isAlreadyMined(seen: Seen): boolean {
  return inclusionDelayOf(seen) <= -ALREADY_MINED;
}

/** Writes the transactions that were first seen on a day, and their sightings. A file has its name only once whole. */
export async function exportDay(
  options: ExportOptions,
): Promise<{ transactions: ExportedFile; sightings: ExportedFile }> {
  const { date, outDir, signal, onNote } = options;
  const [parquet, csv] = [join(outDir, `${date}.parquet`), join(outDir, `${date}_sourcelog.csv`)];
  const taken = [parquet, csv].find((path) => existsSync(path));
  if (taken !== undefined && !options.overwrite) throw new Error(`${taken} exists; --force replaces it.`);

  const day = openDay(options);
  const draftOf = (path: string) => `${path}.${process.pid}.partial`;
  const log = new SourceLog();
  try {
    if (!(await day.catchUp(signal))) {
      onNote('The last seconds before the node stopped are left out. Its next start adds them to the history.');
    }
    const total = day.count();
    if (total === 0) throw new Error(absenceOf(date, day.reach()));
    await mkdir(outDir, { recursive: true });
    const transactions = new TransactionsFile(draftOf(parquet));
    await copy(day, total, transactions, log, options);
    await transactions.finish();
    await log.write(draftOf(csv), signal);
    for (const path of [parquet, csv]) await sync(draftOf(path));
    for (const path of [parquet, csv]) await rename(draftOf(path), path);
    for (const hole of day.holes()) onNote(`${date} is only partly kept. ${hole}`);
    return { transactions: { path: parquet, rows: transactions.rows }, sightings: { path: csv, rows: log.rows } };
  } finally {
    day.close();
    log.close();
    await Promise.allSettled([parquet, csv].map((path) => rm(draftOf(path))));
  }
}

function openDay({ date, dataDir, file, onNote }: ExportOptions): DayReader {
  const found = file === null && existsSync(dataDir) ? historyFilesIn(dataDir) : [];
  const path = file ?? found[0];
  if (path === undefined) throw new Error(`There is no history in ${dataDir}; --data-dir names a node's DataDir.`);
  if (!existsSync(path)) throw new Error(`${path} does not exist.`);
  try {
    const day = new DayReader(path, Date.parse(date));
    if (found.length > 1) {
      const which = `${basename(path)} (chain ${day.identity.chainId})`;
      onNote(
        `Of the ${found.length} histories in DataDir, ${which} was written last and is read; --file names another.`,
      );
    }
    return day;
  } catch (error) {
    throw new Error(`${path} cannot be read: ${messageOf(error)}.`, { cause: error });
  }
}

async function copy(day: DayReader, total: number, file: TransactionsFile, log: SourceLog, options: ExportOptions) {
  const counts = ODDITIES.map(([is, note]) => ({ is, note, count: 0 }));
  let done = 0;
  for (const page of day.pages()) {
    for (const seen of page.map(seenOf)) {
      for (const oddity of counts) if (oddity.is(seen)) oddity.count++;
      log.add(seen);
      if (!isAlreadyMined(seen)) await file.add(seen);
    }
    done += page.length;
    // The node may add and prune meanwhile.
    options.onProgress(done, page.length === 0 ? done : Math.max(done + 1, total));
    await setImmediate(undefined, { signal: options.signal });
  }
  for (const { note, count } of counts) if (count > 0) options.onNote(`${note}: ${count}.`);
}

function seenOf({ state, evicted }: SavedTx): Seen {
  const sightings = state.sightings.toSorted((a, b) => a.at - b.at);
  const inclusion = state.status === 'confirmed' && !evicted ? state.inclusion : null;
  return { tx: state.tx, firstSeenAt: Math.floor(sightings[0]?.at ?? 0), sightings, inclusion };
}

function absenceOf(date: string, reach: [number, number] | null): string {
  const has = reach === null ? 'no events yet' : `events from ${reach.map(formatTime).join(' to ')}`;
  return `The history has no transaction that was first seen on ${date} (UTC). It has ${has}.`;
}

async function sync(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}
