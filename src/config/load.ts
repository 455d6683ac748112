import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isObject } from '../upstream/rpc/json.js';
import { type Entry, SettingsError } from './entry.js';
import { type Environment, readEnvFile } from './env-file.js';
import { type Flag, readFlags } from './flags.js';
import { type Resolved, resolveOne, resolveSettings, settingNamed } from './resolve.js';
import { ADMIN_TOKEN, DATA_DIR, flagOf, SETTINGS, type Settings } from './table.js';

/** What a command was started with. */
export interface Invocation {
  readonly args: readonly string[];
  readonly environment: Environment;
  readonly cwd: string;
}

/** The settings of docs/configuration.md, in camel case. Times are in milliseconds. */
export type NodeSettings = Pick<Settings, 'rpcUrl'> & { readonly [Key in keyof Settings]?: Settings[Key] | undefined };

const DEFAULT_FILE = '.env';
const FLAGS: readonly Flag[] = [
  { name: 'config' },
  ...SETTINGS.map(({ key, fallback }) => ({ name: flagOf(key), isSwitch: typeof fallback === 'boolean' })),
];

const isSetting = (key: string) => settingNamed(key) !== undefined;

/** Reads the settings file, then the environment, then the flags. */
export function loadSettings(invocation: Invocation): Resolved {
  return resolveSettings(layersOf(invocation, readFlags(invocation.args, FLAGS)));
}

/** For a command that has flags of its own, and needs no other setting. */
export function loadDataDir(invocation: Invocation, flags: readonly Entry[]): string {
  return resolveOne(layersOf(invocation, flags), DATA_DIR);
}

export function loadAdminToken(invocation: Invocation, flags: readonly Entry[]): string | null {
  return resolveOne(layersOf(invocation, flags), ADMIN_TOKEN);
}

function layersOf(invocation: Invocation, flags: readonly Entry[]): Entry[][] {
  const file = flags.findLast(({ key }) => key === 'config')?.value;
  // Most of the environment belongs to other programs, so a key that we do not know is not worth a warning.
  const variables = Object.entries(invocation.environment)
    .filter(([key]) => isSetting(key))
    .map(([key, value = '']) => ({ key, value, origin: `from the environment variable ${key}` }));
  return [entriesOfFile(file, invocation), variables, flags.filter(({ key }) => key !== 'config')];
}

/** Checks a program's settings by the same rules as a person's. */
export function checkSettings(settings: NodeSettings): Resolved {
  const entries = Object.entries(settings ?? {}).map(([key, value]) => ({
    key,
    value: textOf(value),
    origin: 'given to startNode',
  }));
  return resolveSettings([entries]);
}

/** A plain object, which is how a program gives headers, has no text of its own. */
function textOf(value: unknown): string {
  const isPlain = isObject(value) && (value.toString ?? Object.prototype.toString) === Object.prototype.toString;
  if (value instanceof Headers || value instanceof Map) return textOf(Object.fromEntries(value));
  return isPlain ? JSON.stringify(value) : String(value ?? '');
}

function entriesOfFile(named: string | undefined, { cwd, environment }: Invocation): Entry[] {
  const name = named ?? DEFAULT_FILE;
  const path = resolve(cwd, name);
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const code = error instanceof Error && 'code' in error ? error.code : error;
    // A folder named .env is a Python environment.
    if (named === undefined && (code === 'ENOENT' || code === 'EISDIR')) return [];
    throw new SettingsError(
      `The settings file ${name} ${existsSync(path) ? `cannot be read (${code})` : 'does not exist'}.`,
    );
  }
  return readEnvFile(bytes, { name, environment, isSetting });
}
