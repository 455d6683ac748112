import { defaultOf, flagOf, SECTIONS } from '../config/index.js';
import { EXPORT_FLAGS } from './export-flags.js';
import { WATCH_FLAGS } from './watch-flags.js';

const WIDTH = 100;
const INDENT = ' '.repeat(6);

const USAGE = `mempool-mesh: a self-hosted, clustered Ethereum mempool monitor

Usage:
  mempool-mesh [flags]          Runs a node.
  mempool-mesh check [flags]    Tries the Ethereum node's endpoints, and says what to switch on.
  mempool-mesh watch [flags]    Prints a running node's events. See mempool-mesh watch --help.
  mempool-mesh export DAY       Writes a day of history as Parquet and CSV. See export --help.
  mempool-mesh --version

Settings are read from .env (or --config FILE), then from the environment (RPCUrl or RPC_URL), then
from flags, and the later overrides the earlier. Times are in milliseconds, or have a unit: 1.5s.`;

const WATCH_USAGE = `Usage: mempool-mesh watch [flags]

Prints the events that match every flag given. A list has commas, and matches any of its entries.`;

const EXPORT_USAGE = `Usage: mempool-mesh export DAY [flags]

Writes the transactions that were first seen on a UTC day (2026-01-31, today or yesterday) to
DAY.parquet, and their sightings to DAY_sourcelog.csv, in mempool-dumpster's formats. The node may
be running.`;

const wrap = (text: string) =>
  text.replace(new RegExp(`(\\S.{0,${WIDTH - INDENT.length - 1}})(?: |$)`, 'g'), `\n${INDENT}$1`);

export function help(): string {
  const sections = SECTIONS.map(({ title, settings }) => {
    const lines = settings.map((setting) => {
      const byDefault = setting.isRequired ? 'Required.' : `Default: ${defaultOf(setting)}.`;
      return `  ${setting.key}, --${flagOf(setting.key)}${wrap(`${setting.about} It takes ${setting.kind.allowed}. ${byDefault}`)}`;
    });
    return [`${title}:`, ...lines].join('\n');
  });
  return [USAGE, ...sections].join('\n\n');
}

function commandHelp(usage: string, flags: readonly { name: string; about: string }[]): string {
  return [usage, '', ...flags.map(({ name, about }) => `  --${name.padEnd(13)}${about}`)].join('\n');
}

export const watchHelp = (): string => commandHelp(WATCH_USAGE, WATCH_FLAGS);
export const exportHelp = (): string => commandHelp(EXPORT_USAGE, EXPORT_FLAGS);
