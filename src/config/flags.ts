import { type Entry, nearest, SettingsError, spellingOf } from './entry.js';

export interface Flag {
  /** Without its dashes. */
  readonly name: string;
  /** A switch may stand without a value, which then is `true`. */
  readonly isSwitch?: boolean;
}

const FLAG = /^--?([a-z][\w.-]*)(?:=(.*))?$/is;

/** Reads `--name value` and `--name=value`. Each entry's key is the name as `known` spells it. */
export function readFlags(args: readonly string[], known: readonly Flag[]): Entry[] {
  const entries: Entry[] = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, name, attached] = FLAG.exec(arg) ?? [];
    if (name === undefined) {
      // A stray word is not quoted, since it may be a URL with a key in it, or half of a password.
      const previous = entries.at(-1);
      const place = previous ? `The argument after --${previous.key}` : 'The first argument';
      throw new SettingsError(`${place} must be a flag; --help lists them.`);
    }
    const flag = known.find((candidate) => spellingOf(candidate.name) === spellingOf(name));
    if (flag === undefined) {
      const names = known.map((candidate) => candidate.name);
      throw new SettingsError(`There is no flag --${name}; the nearest is --${nearest(name, names)}.`);
    }
    const following = attached === undefined && !rest[0]?.startsWith('--') ? rest.shift() : undefined;
    const value = attached ?? following ?? (flag.isSwitch ? 'true' : undefined);
    if (value === undefined) throw new SettingsError(`--${flag.name} needs a value.`);
    entries.push({ key: flag.name, value, origin: `from --${flag.name}` });
  }
  return entries;
}

/** For a command that also takes plain words, among its flags or after `--`. A switch then has a value only after `=`. */
export function readArguments(args: readonly string[], known: readonly Flag[]): { words: string[]; flags: Entry[] } {
  const words: string[] = [];
  const flags: Entry[] = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined && arg !== '--'; arg = rest.shift()) {
    const [, name, attached] = FLAG.exec(arg) ?? [];
    if (name === undefined) words.push(arg);
    else {
      const isSwitch = known.some((flag) => flag.isSwitch && spellingOf(flag.name) === spellingOf(name));
      flags.push(...readFlags([arg, ...(isSwitch || attached !== undefined ? [] : rest.splice(0, 1))], known));
    }
  }
  return { words: [...words, ...rest], flags };
}
