import { type Entry, type Flag, kinds, parseEntry } from '../config/index.js';

const DEFAULT_URL = 'http://127.0.0.1:7000';

export type DescribedFlag = Flag & { readonly about: string };

export const URL_FLAG = {
  name: 'url',
  about: `A node, or several that stand in for one another. Default: ${DEFAULT_URL}.`,
} as const;

/** The flags that a command was given, each read as the kind of value that it takes. */
export class Flags {
  readonly #entries: readonly Entry[];

  constructor(entries: readonly Entry[]) {
    this.#entries = entries;
  }

  one<T>(name: string, kind: kinds.Kind<T>): T | undefined {
    const entry = this.#entries.findLast(({ key }) => key === name);
    return entry && parseEntry({ ...entry, key: 'The value' }, kind);
  }

  /** Given with commas, or by repeating the flag. */
  several<T>(name: string, kind: kinds.Kind<T>): T[] | undefined {
    const items = this.#entries
      .filter(({ key }) => key === name)
      .flatMap((entry) => entry.value.split(',').map((value) => parseEntry({ ...entry, key: 'A value', value }, kind)));
    return items.length === 0 ? undefined : items;
  }

  count(name: string): number {
    return this.#entries.filter(({ key }) => key === name).length;
  }

  get urls(): string[] {
    return this.several('url', kinds.rpcUrl) ?? [DEFAULT_URL];
  }

  get isJson(): boolean {
    return this.one('json', kinds.boolean) ?? false;
  }
}
