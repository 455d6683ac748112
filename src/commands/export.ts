import { resolve } from 'node:path';
import { formatTime } from '../common/formats.js';
import { kinds, loadDataDir, parseEntry, readFlags, SettingsError } from '../config/index.js';
import { exportDay } from '../history/export/index.js';
import { escapeControls } from '../ops/terminal.js';
import type { Command, Context } from './command.js';
import { EXPORT_FLAGS } from './export-flags.js';

const DAY = 86_400_000;
const DAYS_AGO = new Map([
  ['today', 0],
  ['yesterday', 1],
]);
/** How often progress is shown on a terminal, where each line replaces the last, and in a log. */
const PROGRESS_PERIOD = { terminal: 200, log: 5000 };

const day: kinds.Kind<string> = {
  allowed: 'a UTC day such as 2026-01-31, or today or yesterday',
  parse(text) {
    const ago = DAYS_AGO.get(text.toLowerCase());
    if (ago !== undefined) return formatTime(Date.now() - ago * DAY).slice(0, 10);
    const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
    // Date.parse takes 30 February for a day in March.
    return !Number.isNaN(time) && formatTime(time).startsWith(text) ? text : undefined;
  },
};

const count = (number: number) => number.toLocaleString('en-US');

export const exportHistory: Command = async (context) => {
  const { args, cwd, stdout, stderr, signal } = context;
  const flags = readFlags(args[0]?.startsWith('-') === false ? ['--date', ...args] : args, EXPORT_FLAGS);
  const given = <T>(name: string, kind: kinds.Kind<T>) => {
    const entry = flags.findLast(({ key }) => key === name);
    return entry === undefined ? null : parseEntry({ ...entry, key: 'The value', origin: `of --${name}` }, kind);
  };
  const date = given('date', day);
  if (date === null) throw new SettingsError(`export needs ${day.allowed}. See mempool-mesh export --help.`);
  const file = given('file', kinds.folder);

  try {
    const { transactions, sightings } = await exportDay({
      date,
      dataDir: resolve(cwd, loadDataDir(context, flags)),
      file: file === null ? null : resolve(cwd, file),
      outDir: resolve(cwd, given('out', kinds.folder) ?? '.'),
      overwrite: given('force', kinds.boolean) ?? false,
      signal,
      onProgress: progressOn(stderr),
      onNote: (note) => stderr.write(`${escapeControls(note)}\n`),
    });
    stdout.write(`${escapeControls(transactions.path)}: ${count(transactions.rows)} transactions\n`);
    stdout.write(`${escapeControls(sightings.path)}: ${count(sightings.rows)} sightings\n`);
    return 0;
  } catch (error) {
    if (!signal.aborted) throw error;
    stderr.write('mempool-mesh: The export was interrupted, and wrote nothing.\n');
    return 1;
  }
};

function progressOn(stderr: Context['stderr']): (done: number, total: number) => void {
  const period = stderr.isTTY ? PROGRESS_PERIOD.terminal : PROGRESS_PERIOD.log;
  let shownAt = -Infinity;
  return (done, total) => {
    if (done < total && performance.now() - shownAt < period) return;
    shownAt = performance.now();
    const share = done < total ? Math.floor((100 * done) / total) : 100;
    stderr.write(`Read ${count(done)} transactions (${share}%)${stderr.isTTY && done < total ? '\r' : '\n'}`);
  };
}
