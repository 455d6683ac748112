import { EVENT_KINDS } from '../pool/index.js';
import { passesEvent, storedFilterOf } from './filter.js';
import { publicKindOf } from './identity.js';
import type { LoggedEvent } from './ring.js';
import type { HistoryPage, HistoryQuery, HistoryReader } from './store.js';
import { looksAtTransfers } from './transfer-filter.js';

/** A long list cannot go to the store, so the events come to it: this many at a time, and this often for one page. */
const CANDIDATES = 1000;
const ROUNDS = 12;

/** A page of history. A filter on transfers also finds what a late receipt showed, as its stream does. */
export async function searchHistory(reader: HistoryReader, query: HistoryQuery): Promise<HistoryPage> {
  const { filter, kinds, first } = query;
  if (!looksAtTransfers(filter)) return reader.page(query);
  const stored = {
    ...query,
    filter: storedFilterOf(filter),
    kinds: new Set([...(kinds ?? EVENT_KINDS), 'RECEIPT'] as const),
    first: filter.list === undefined ? first : CANDIDATES,
  };
  const entries: LoggedEvent[] = [];
  for (let [round, before] = [1, query.before]; ; round++) {
    const { entries: candidates, next, keptSince } = await reader.page({ ...stored, before });
    for (const entry of candidates) {
      if (kinds?.has(publicKindOf(entry.event)) === false || !passesEvent(filter, entry.event)) continue;
      if (entries.length === first) return { entries, next: entry.seq + 1, keptSince };
      entries.push(entry);
    }
    // A short page means that the store has done as much as one request may ask of it.
    const isSpent = round === ROUNDS || candidates.length < stored.first;
    if (next === null || isSpent || entries.length === first) return { entries, next, keptSince };
    before = next;
  }
}
