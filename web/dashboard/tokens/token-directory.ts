/** What a contract calls itself. Either part is null if it does not say, or if the node could not be asked. */
export interface Token {
  readonly symbol: string | null;
  readonly decimals: number | null;
}

/** Answers in the order asked for. */
export type LoadTokens = (addresses: string[]) => Promise<Token[]>;

export const MAX_TOKENS = 1000;
/** The API's limit. */
const MAX_BATCH = 50;
/** Long enough for one drawing's rows to share a request. */
const GATHER_MS = 20;
/** With one request at a time, this bounds what a flood of rows can cost. */
const PAUSE_MS = 500;
export const RETRY_MS = 10_000;
/** A contract that says nothing may not have been deployed yet. */
export const SILENT_MS = 60_000;

const NAMELESS: Token = { symbol: null, decimals: null };

/** Looks up the tokens that are on the screen, in batches, and remembers those that were shown last. */
export class TokenDirectory {
  readonly #load: LoadTokens;
  /** In order of use, the latest last. */
  readonly #known = new Map<string, { token: Token; staleAt: number }>();
  readonly #watchers = new Map<string, Set<() => void>>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerAt = Infinity;
  #busy = false;

  constructor(load: LoadTokens) {
    this.#load = load;
  }

  /** Undefined until the first look-up has an outcome. */
  get(address: string): Token | undefined {
    return this.#known.get(address)?.token;
  }

  /** Calls `onChange` after each look-up of the address, until the returned function is called. */
  watch(address: string, onChange: () => void): () => void {
    const watchers = this.#watchers.get(address) ?? new Set();
    this.#watchers.set(address, watchers.add(onChange));
    const entry = this.#known.get(address);
    if (entry) this.#remember(address, entry.token, entry.staleAt);
    this.#schedule(address);
    return () => {
      watchers.delete(onChange);
      if (watchers.size === 0) this.#watchers.delete(address);
    };
  }

  #staleAt(address: string): number {
    return this.#known.get(address)?.staleAt ?? 0;
  }

  #remember(address: string, token: Token, staleAt: number): void {
    this.#known.delete(address);
    this.#known.set(address, { token, staleAt });
    if (this.#known.size <= MAX_TOKENS) return;
    // One that is on the screen stays, or it would be asked for again at once.
    for (const oldest of this.#known.keys()) {
      if (!this.#watchers.has(oldest) && this.#known.delete(oldest)) return;
    }
  }

  #schedule(address: string): void {
    const at = Math.max(this.#staleAt(address), Date.now() + GATHER_MS);
    if (this.#busy || at >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = at;
    this.#timer = setTimeout(() => this.#ask(), at - Date.now());
  }

  async #ask(): Promise<void> {
    this.#timerAt = Infinity;
    const due = [...this.#watchers.keys()].filter((address) => this.#staleAt(address) <= Date.now());
    if (due.length > 0) {
      this.#busy = true;
      await this.#lookUp(due.slice(0, MAX_BATCH));
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      this.#busy = false;
    }
    for (const address of this.#watchers.keys()) this.#schedule(address);
  }

  async #lookUp(addresses: string[]): Promise<void> {
    const tokens = await this.#load(addresses).catch(() => []);
    addresses.forEach((address, index) => {
      const token = tokens[index];
      if (!token) this.#remember(address, this.get(address) ?? NAMELESS, Date.now() + RETRY_MS);
      else if (token.symbol === null && token.decimals === null) this.#remember(address, token, Date.now() + SILENT_MS);
      else this.#remember(address, token, Infinity);
      for (const onChange of this.#watchers.get(address) ?? []) onChange();
    });
  }
}
