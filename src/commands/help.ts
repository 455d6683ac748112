import { defaultOf, flagOf, SECTIONS } from '../config/index.js';
import { DEFINITION_FLAGS, FILE_FLAGS, NODE_FLAGS, SHOW_FLAGS } from './admin-flags.js';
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
  mempool-mesh list ...         Changes and shows watch lists. See mempool-mesh list --help.
  mempool-mesh webhook ...      Changes and shows webhooks. See mempool-mesh webhook --help.
  mempool-mesh --version

Settings are read from .env (or --config FILE), then from the environment (RPCUrl or RPC_URL), then
from flags, and the later overrides the earlier. Times are in milliseconds, or have a unit: 1.5s.`;

const WATCH_USAGE = `Usage: mempool-mesh watch [flags]

Prints the events that match every flag given. A flag with commas matches any of its entries.`;

const EXPORT_USAGE = `Usage: mempool-mesh export DAY [flags]

Writes the transactions that were first seen on a UTC day (2026-01-31, today or yesterday) to
DAY.parquet, and their sightings to DAY_sourcelog.csv, in mempool-dumpster's formats. The node may
be running.`;

const LIST_USAGE = `Usage:
  mempool-mesh list add NAME FILE       Adds a file's addresses to a list, and creates the list.
  mempool-mesh list remove NAME FILE    Removes a file's addresses from a list.
  mempool-mesh list delete NAME         Deletes a list.
  mempool-mesh list show [NAME]         Shows how many addresses each list has.

FILE has one address a line, or is a CSV file with a column of addresses. It may also be - for
standard input, or one address. If any address in it is bad, nothing is changed.`;

const WEBHOOK_USAGE = `Usage:
  mempool-mesh webhook add NAME URL        Creates a webhook, or replaces its URL and filter.
  mempool-mesh webhook remove NAME         Deletes a webhook, with what it has not delivered.
  mempool-mesh webhook rewind NAME TIME    Sends its events again from TIME on.
  mempool-mesh webhook show [NAME]         Shows each webhook's sender, delay and last error.

A webhook gets the events that match every flag from --kind on. A flag with commas matches any of
its entries. TIME is a time such as 2026-01-31T09:30:00Z, or a time ago such as 2h.`;

const wrap = (text: string) =>
  text.replace(new RegExp(`(\\S.{0,${WIDTH - INDENT.length - 1}})(?: |$)`, 'g'), `\n${INDENT}$1`);

function mainHelp(): string {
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

export function help(command: string | undefined): string {
  if (command === 'watch') return commandHelp(WATCH_USAGE, WATCH_FLAGS);
  if (command === 'export') return commandHelp(EXPORT_USAGE, EXPORT_FLAGS);
  if (command === 'list') return commandHelp(LIST_USAGE, [...NODE_FLAGS, ...SHOW_FLAGS, ...FILE_FLAGS]);
  if (command === 'webhook') return commandHelp(WEBHOOK_USAGE, [...NODE_FLAGS, ...SHOW_FLAGS, ...DEFINITION_FLAGS]);
  return mainHelp();
}
