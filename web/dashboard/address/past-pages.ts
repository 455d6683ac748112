import type { EventKind } from '../../../src/client/types.js';
import type { Receipt } from '../tx/fee-paid.js';
import type { ListedTx } from './queries.js';

export const PAGE_ROWS = 25;
/** For one page. The API's pages can be short or empty, and a search must not go on unasked. */
export const MAX_REQUESTS = 6;

export interface PastEvent {
  kind: EventKind;
  at: string;
  tx: ListedTx & { type: number; inclusion: (Receipt & { blockNumber: string; time: string | null }) | null };
}

export interface EventPage {
  items: PastEvent[];
  next: string | null;
  keptSince: string;
}

/** Where a page starts. */
export interface Bookmark {
  /** The last answer, with only the rows that no page has shown. Null at the start. */
  readonly rest: EventPage | null;
  /** The transactions whose latest event has been read. */
  readonly seen: ReadonlySet<string>;
}

export interface PastPage {
  readonly rows: PastEvent[];
  readonly older: Bookmark | null;
  readonly keptSince: string;
}

export const NEWEST: Bookmark = { rest: null, seen: new Set() };

/** Turns events, newest first, into one row for each transaction that is no longer waiting: its latest event. */
export async function readPage(load: (after: string | null) => Promise<EventPage>, from: Bookmark): Promise<PastPage> {
  const seen = new Set(from.seen);
  const isRow = ({ kind, tx }: PastEvent) => {
    const isLatest = !seen.has(tx.hash);
    seen.add(tx.hash);
    return isLatest && kind !== 'PENDING' && kind !== 'QUEUED';
  };
  const extend = async (before: EventPage | null): Promise<EventPage> => {
    const page = await load(before?.next ?? null);
    return { ...page, items: [...(before?.items ?? []), ...page.items.filter(isRow)] };
  };

  let found = from.rest ?? (await extend(null));
  // One row too many shows that the following page will not be empty.
  for (
    let requests = 1;
    requests < MAX_REQUESTS && found.next !== null && found.items.length <= PAGE_ROWS;
    requests++
  ) {
    found = await extend(found);
  }
  const rest = { ...found, items: found.items.slice(PAGE_ROWS) };
  const older = rest.items.length > 0 || rest.next !== null ? { rest, seen } : null;
  return { rows: found.items.slice(0, PAGE_ROWS), older, keptSince: found.keptSince };
}
