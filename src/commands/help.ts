import { defaultOf, flagOf, SECTIONS } from '../config/index.js';
import { WATCH_FLAGS } from './watch-flags.js';

const WIDTH = 100;
const INDENT = ' '.repeat(6);

const USAGE = `mempool-mesh: a self-hosted, clustered Ethereum mempool monitor

Usage:
  mempool-mesh [flags]          Runs a node.
  mempool-mesh check [flags]    Tries the Ethereum node's endpoints, and says what to switch on.
  mempool-mesh watch [flags]    Prints a running node's events. See mempool-mesh watch --help.
  mempool-mesh --version

Settings are read from .env (or --config FILE), then from the environment (RPCUrl or RPC_URL), then
from flags, and the later overrides the earlier. Times are in milliseconds, or have a unit: 1.5s.`;

const WATCH_USAGE = `Usage: mempool-mesh watch [flags]

Prints the events that match every flag given. A list has commas, and matches any of its entries.`;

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

export function watchHelp(): string {
  const lines = WATCH_FLAGS.map(({ name, about }) => `  --${name.padEnd(13)}${about}`);
  return [WATCH_USAGE, '', ...lines].join('\n');
}
