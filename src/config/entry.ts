import { closest } from 'fastest-levenshtein';

/** A key and its value as somebody wrote them, before either is understood. */
export interface Entry {
  readonly key: string;
  readonly value: string;
  /** Where it was written, to follow the key in a message: "on line 3 of .env". */
  readonly origin: string;
  /** The other reading of a value that a `#` may or may not have ended. */
  readonly uncut?: string;
}

/** The user's mistake. Its message is one line and holds no secret. */
export class SettingsError extends Error {
  override readonly name = 'SettingsError';
}

/** `RPCUrl`, `RPC_URL` and `rpc-url` are one key. */
export const spellingOf = (key: string): string => key.toLowerCase().replace(/[-_.]/g, '');

export function nearest(key: string, known: readonly string[]): string {
  const spellings = known.map(spellingOf);
  return known[spellings.indexOf(closest(spellingOf(key), spellings))] ?? key;
}
