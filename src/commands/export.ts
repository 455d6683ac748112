import { resolve } from 'node:path';
import { formatTime } from '../common/formats.js';
import { kinds, loadDataDir, parseEntry, readFlags, SettingsError } from '../config/index.js';
import { exportDay } from '../history/export/index.js';
import { escapeControls } from '../ops/terminal.js';
import type { Command } from './command.js';
import { EXPORT_FLAGS } from './export-flags.js';
import { count, progressOn } from './progress.js';

const DAY = 86_400_000;
const DAYS_AGO = new Map([
  ['today', 0],
  ['yesterday', 1],
]);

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
      onProgress: progressOn(stderr, (done) => `Read ${count(done)} transactions`).show,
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
