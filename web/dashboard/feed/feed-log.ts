import type { EventKind, TxEvent } from '../api.js';
import { action } from '../format.js';

/** Rows on the page. Each redraw may replace them all, so this bounds its cost whatever the rate. */
export const MAX_ROWS = 50;
/** Events that a new filter can look back over. The oldest is let go. */
export const MAX_RECENT = 2000;

export interface FeedFilter {
  /** Empty for every kind. */
  readonly kinds: readonly EventKind[];
  /** Any part of a hash, an address or a method. */
  readonly text: string;
}

interface Events {
  readonly recent: TxEvent[];
  /** Kept apart from `recent`, so that a rare match stays on the page while other events rush by. */
  matches: TxEvent[];
}

function append(events: TxEvent[], event: TxEvent, max: number): void {
  if (events.push(event) > max) events.shift();
}

function passes({ kind, tx }: TxEvent, { kinds, text }: FeedFilter): boolean {
  if (kinds.length > 0 && !kinds.includes(kind)) return false;
  const wanted = text.trim().toLowerCase();
  return (
    wanted === '' || `${tx.hash} ${tx.from} ${tx.to} ${tx.selector ?? ''} ${action(tx)}`.toLowerCase().includes(wanted)
  );
}

/** Takes events at any rate and holds the few that are shown. The page reads it at its own pace. */
export class FeedLog {
  readonly #live: Events = { recent: [], matches: [] };
  #frozen: Events | null = null;
  #filter: FeedFilter = { kinds: [], text: '' };
  #unseen = 0;
  #begun = false;
  #missedUntil: number | null = null;

  get filter(): FeedFilter {
    return this.#filter;
  }

  /** Matching events that have arrived since it was frozen. */
  get unseen(): number {
    return this.#unseen;
  }

  /** Newest first. */
  rows(): TxEvent[] {
    return (this.#frozen ?? this.#live).matches.toReversed();
  }

  /** When the latest hole in the log ended, if it has one. */
  get missedUntil(): number | null {
    return this.#missedUntil;
  }

  /** Each stream starts from the present, so any but the first leaves a hole before it. */
  beginStream(now: number): void {
    if (this.#begun) this.#missedUntil = now;
    this.#begun = true;
  }

  add(event: TxEvent): void {
    append(this.#live.recent, event, MAX_RECENT);
    if (!passes(event, this.#filter)) return;
    append(this.#live.matches, event, MAX_ROWS);
    if (this.#frozen) this.#unseen++;
  }

  setFilter(filter: FeedFilter): void {
    this.#filter = filter;
    for (const events of [this.#live, this.#frozen]) {
      if (events) events.matches = events.recent.filter((event) => passes(event, filter)).slice(-MAX_ROWS);
    }
  }

  /** Holds the rows still. They can be filtered meanwhile, and new events are still taken. */
  freeze(): void {
    this.#frozen ??= { recent: [...this.#live.recent], matches: [...this.#live.matches] };
  }

  thaw(): void {
    this.#frozen = null;
    this.#unseen = 0;
  }
}
