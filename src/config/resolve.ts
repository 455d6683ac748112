import { secretsOfEndpoints } from '../upstream/rpc/redact.js';
import { passwordsOf } from './database-url.js';
import { type Entry, nearest, SettingsError, spellingOf } from './entry.js';
import type { Kind } from './kinds.js';
import { maskUrl } from './secrets.js';
import { flagOf, readTable, SETTINGS, type Setting, type Settings } from './table.js';

export interface Resolved {
  readonly settings: Settings;
  /** Sentences about what was written to no effect. */
  readonly warnings: readonly string[];
}

const MAX_SHOWN_LENGTH = 120;
const KEYS = SETTINGS.map((setting) => setting.key);

/** Settings that somebody would write only in the belief that they switch a part on. */
const NEEDS = [
  ['NetworkingBootstrap', 'NetworkingEnabled'],
  ['NetworkingSecret', 'NetworkingEnabled'],
  ['RedisPassword', 'RedisAddress'],
  ['Pub0SubPort', 'Pub0SubHost'],
] as const;

/** The setting that a key means, however it is spelt. */
export const settingNamed = (key: string): string | undefined =>
  KEYS.find((known) => spellingOf(known) === spellingOf(key));

/** Each layer overrides those before it. An empty value counts as not set, so it cannot switch off a token by accident. */
export function resolveSettings(layers: readonly (readonly Entry[])[]): Resolved {
  const warnings: string[] = [];
  const given = new Map(layers.flatMap((layer) => [...byKey(layer, warnings)]));

  for (const [key, needed] of NEEDS) {
    if (given.has(key) && !given.has(needed)) warnings.push(`${key} has no effect without ${needed}.`);
  }

  const settings = readTable(({ key, kind, fallback, isRequired }, isUsed = true) => {
    const entry = given.get(key);
    if (entry !== undefined && isUsed) return parseEntry({ ...entry, key }, kind);
    if (!isRequired) return fallback;
    const advice = `it must be ${kind.allowed}, given in .env, in the environment or as --${flagOf(key)}.`;
    // A misspelt key is the likely cause, and its warning would never be logged.
    const hints = warnings.filter((warning) => warning.includes(key));
    throw new SettingsError([`${key} is not set; ${advice}`, ...hints].join(' '));
  });
  if (settings.adminToken !== null && settings.adminToken === settings.apiToken) {
    throw new SettingsError(
      'AdminToken is the same as ApiToken; it must differ, or every client could change the lists and webhooks.',
    );
  }
  return { settings, warnings };
}

export function resolveOne<T>(layers: readonly (readonly Entry[])[], { key, kind, fallback }: Setting<T>): T {
  const entry = byKey(layers.flat(), []).get(key);
  return entry === undefined ? fallback : parseEntry({ ...entry, key }, kind);
}

function byKey(layer: readonly Entry[], warnings: string[]): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (const entry of layer) {
    const key = settingNamed(entry.key);
    if (key === undefined) {
      warnings.push(`${entry.key} ${entry.origin} is not a setting; the nearest is ${nearest(entry.key, KEYS)}.`);
    } else if ((entry.uncut ?? entry.value).trim() !== '') {
      const earlier = entries.get(key);
      if (earlier !== undefined && earlier.value !== entry.value) {
        warnings.push(`${key} is set twice; the value ${entry.origin} overrides the one ${earlier.origin}.`);
      }
      entries.set(key, entry);
    }
  }
  return entries;
}

export function parseEntry<T>({ key, value, origin, uncut }: Entry, kind: Kind<T>): T {
  if (uncut !== undefined && kind.parse(uncut) !== undefined) {
    throw new SettingsError(
      `${key} ${origin} has a # that may start a comment; put the value in quotes, or a space before the comment.`,
    );
  }
  const parsed = kind.parse(value.trim());
  if (parsed !== undefined) return parsed;
  const shown = JSON.stringify((kind.mask ?? maskStraySecrets)(uncut ?? value));
  const fault = kind.fault?.(value.trim()) ?? `is ${shown}`;
  throw new SettingsError(`${key} ${origin} ${fault}; it must be ${kind.allowed}.`);
}

/** A value that is no secret can still hold one: a URL under the wrong key, or two settings on one line. */
function maskStraySecrets(value: string): string {
  const masked = value.replace(/(=|: ).*/s, '$1…');
  if (/:\/\/|@/.test(masked)) return maskUrl(value);
  return masked.length > MAX_SHOWN_LENGTH ? `${masked.slice(0, MAX_SHOWN_LENGTH)}…` : masked;
}

/** All the text in the settings that must not be shown. */
export function secretsOf(settings: Settings): string[] {
  const { rpcUrl, wsUrl, rpcHeaders, apiToken, adminToken, databaseUrl, networkingSecret, redisPassword } = settings;
  const ofEndpoints = secretsOfEndpoints([{ url: rpcUrl, headers: rpcHeaders }, { url: wsUrl ?? rpcUrl }]);
  const ofDatabase = databaseUrl === null ? [] : passwordsOf(databaseUrl);
  return [...ofEndpoints, ...ofDatabase, apiToken, adminToken, networkingSecret, redisPassword].filter(
    (secret) => secret !== null,
  );
}
