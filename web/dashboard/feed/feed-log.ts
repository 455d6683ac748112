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

function append(events: TxEvent[], event: TxEvent, max: number): void {
  if (events.push(event) > max) events.shift();
}

function passes({ kind, tx }: TxEvent, { kinds, text }: FeedFilter): boolean {
  if (kinds.length > 0 && !kinds.includes(kind)) return false;
  const wanted = text.trim().toLowerCase();
  if (wanted === '') return true;
  const payees = tx.transfers?.map(({ to }) => to).join(' ') ?? '';
  return `${tx.hash} ${tx.from} ${tx.to} ${payees} ${tx.selector ?? ''} ${action(tx)}`.toLowerCase().includes(wanted);
}

/** Takes events at any rate and holds the few that are shown. The page advances it at its own pace. */
export class FeedLog {
  readonly #recent: TxEvent[] = [];
  /** Kept apart from `recent`, so that a rare match stays on the page while other events rush by. */
  #matches: TxEvent[] = [];
  #rows: readonly TxEvent[] = [];
  /** What was recent when it was frozen. */
  #frozen: Set<TxEvent> | null = null;
  #filter: FeedFilter = { kinds: [], text: '' };
  #unseen = 0;
  #begun = false;
  #missedUntil: number | null = null;

  get filter(): FeedFilter {
    return this.#filter;
  }

  /** Newest first. An event does not change them, so a row that is on the page is still there once it is frozen. */
  get rows(): readonly TxEvent[] {
    return this.#rows;
  }

  /** Matching events that have arrived since the rows last advanced. */
  get unseen(): number {
    return this.#unseen;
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
    append(this.#recent, event, MAX_RECENT);
    if (!passes(event, this.#filter)) return;
    append(this.#matches, event, MAX_ROWS);
    this.#unseen++;
  }

  /** Brings the rows up to date, unless they are frozen. */
  advance(): void {
    if (this.#frozen || this.#unseen === 0) return;
    this.#catchUp();
  }

  setFilter(filter: FeedFilter): void {
    const matches = this.#recent.filter((event) => passes(event, filter));
    this.#filter = filter;
    this.#matches = matches.slice(-MAX_ROWS);
    const frozen = this.#frozen;
    if (frozen) {
      this.#rows = [...frozen]
        .filter((event) => passes(event, filter))
        .slice(-MAX_ROWS)
        .reverse();
      this.#unseen = matches.filter((event) => !frozen.has(event)).length;
    } else {
      this.#catchUp();
    }
  }

  /** Holds the rows still. They can be filtered meanwhile, and new events are still taken. */
  freeze(): void {
    this.#frozen ??= new Set(this.#recent);
  }

  thaw(): void {
    this.#frozen = null;
    this.#catchUp();
  }

  #catchUp(): void {
    this.#rows = this.#matches.toReversed();
    this.#unseen = 0;
  }
}
