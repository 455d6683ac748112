import { decodeText } from './decode-text.js';
import { type Entry, SettingsError } from './entry.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const ASSIGNMENT = /^(?:export\s+)?([a-z_][\w.-]*)\s*(?:=|:(?=\s|$))(.*)$/is;
// Word processors and chat programs turn straight quotes into curly ones.
const QUOTED = /^(?:"(?<double>(?:\\.|[^"\\])*)"|“(?<curly>[^”]*)”|['‘](?<single>[^'’]*)['’])\s*(?:#.*)?$/s;
const OPENING_QUOTE = /^["'“‘]/;
const ESCAPE_OR_VARIABLE = /\\(["$\\])|\$\{(\w+)\}|\$([A-Z_][A-Z\d_]*)/g;

/**
 * Reads a `.env` file, in the dialect that harmony took and the encodings that editors save. A line that only defines
 * a variable for later lines is left out unless `isSetting` knows its key. No error quotes a line: it may be a secret.
 */
export function readEnvFile(
  bytes: Uint8Array,
  context: { name: string; environment: Environment; isSetting: (key: string) => boolean },
): Entry[] {
  const entries: Entry[] = [];
  const usedAsVariable = new Set<string>();

  for (const [index, untrimmed] of decodeText(bytes)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const line = untrimmed.trim();
    if (line === '' || line.startsWith('#')) continue;
    const origin = `on line ${index + 1} of ${context.name}`;
    const [, key, rest] = ASSIGNMENT.exec(line) ?? [];
    if (key === undefined || rest === undefined) {
      throw new SettingsError(`The text ${origin} must be Key=value, or a comment that starts with #.`);
    }

    const fail = (reason: string) => new SettingsError(`${key} ${origin} ${reason}.`);
    const expand = (text: string, escapes: string) =>
      text.replace(ESCAPE_OR_VARIABLE, (match, escaped?: string, braced?: string, bare?: string) => {
        if (escaped !== undefined) return escapes.includes(escaped) ? escaped : match;
        const name = braced ?? bare ?? '';
        const value = entries.findLast((entry) => entry.key === name)?.value ?? context.environment[name];
        if (value === undefined && braced !== undefined) throw fail(`uses the variable ${name}, which is not set`);
        usedAsVariable.add(name);
        return value ?? match;
      });

    const entry = { key, origin, ...readValue(rest, expand, fail) };
    if (entry.value.includes('\ufffd')) throw fail('has a character in an unknown encoding; save the file as UTF-8');
    entries.push(entry);
  }
  return entries.filter(({ key }) => context.isSetting(key) || !usedAsVariable.has(key));
}

function readValue(
  text: string,
  expand: (text: string, escapes: string) => string,
  fail: (reason: string) => Error,
): Pick<Entry, 'value' | 'uncut'> {
  const quoted = QUOTED.exec(text.trim())?.groups;
  if (quoted) return { value: quoted.single ?? expand(quoted.double ?? quoted.curly ?? '', '"$\\') };
  if (OPENING_QUOTE.test(text.trim())) throw fail('opens a quote that does not close at the end of its value');

  const uncut = text.replace(/\s#.*/s, '').trim();
  const cut = uncut.replace(/#.*/s, '');
  const value = expand(cut, '$');
  return cut === uncut ? { value } : { value, uncut };
}
