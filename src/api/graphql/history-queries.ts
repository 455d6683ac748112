import { formatTime } from '../../common/formats.js';
import {
  type AddressLists,
  type Events,
  type FilterInput,
  type HistoryPage,
  type Optional,
  readFilter,
  readHash,
  searchHistory,
} from '../../events/index.js';
import type { EventKind } from '../../pool/index.js';
import { badInput, unavailable } from '../errors.js';
import type { Limits } from '../limits.js';
import type { Past, Reading } from '../lookup/past.js';
import { readPageSize, readTime } from './arguments.js';
import { formatHistoryCursor, parseHistoryCursor, placeIn, START } from './history-cursor.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';

interface HistoryArgs {
  readonly filter: Optional<FilterInput>;
  readonly kinds: Optional<readonly EventKind[]>;
  readonly since: Optional<string>;
  readonly until: Optional<string>;
  readonly first: Optional<number>;
  readonly after: Optional<string>;
}

/** The queries that list past events. */
export function historyQueries(past: Past, events: Events, lists: AddressLists, limits: Limits): FieldResolvers {
  const beyondMemory = (from: Reading<unknown>['from']) => {
    const cause = from === 'failure' ? 'cannot read its history' : 'has no history on disk';
    return unavailable(`this node ${cause}, and its memory reaches back only to ${formatTime(events.keptSince)}`);
  };

  const eventsOf: FieldResolver<unknown, { hash: string }> = async (_, args, scope, info) => {
    const hash = readHash(args.hash);
    const { value: entries, from } = await past.read((reader) => reader.eventsOf(hash));
    const [first] = entries;
    if (from !== 'disk' && first === undefined) throw beyondMemory(from);
    if (from === 'failure' && first?.event.previous !== null) throw beyondMemory(from);
    return scope.events(entries, info);
  };

  const history: FieldResolver<unknown, HistoryArgs> = async (_, args, scope) => {
    const [since, until] = [readTime('since', args.since), readTime('until', args.until)];
    if (since !== null && until !== null && since > until) throw badInput('bad argument: since is later than until');
    const cursor = typeof args.after === 'string' ? parseHistoryCursor(args.after) : START;
    const query = {
      filter: readFilter(args.filter, limits.filterEntries, lists),
      kinds: args.kinds ? new Set(args.kinds) : null,
      first: readPageSize(args.first, limits.pageSize),
      since,
      until,
    };
    scope.countHistoryPage();

    const { value, from } = await past.read(async (reader) => {
      return { id: reader.id, page: await searchHistory(reader, { ...query, before: placeIn(reader.id, cursor) }) };
    });
    const { entries, next, keptSince } = cutToSize(value.page, limits.historyPageBytes);
    const isOutOfReach = entries.length === 0 && next === null && (until ?? Infinity) < keptSince;
    if (from !== 'disk' && isOutOfReach) throw beyondMemory(from);
    return {
      entries,
      filter: query.filter,
      next: next === null ? null : formatHistoryCursor(cursor, [value.id, next]),
      // Blocks that the node had to skip are in no history.
      keptSince: formatTime(Math.max(keptSince, events.unbrokenSince)),
    };
  };

  return { eventsOf, history };
}

function cutToSize(page: HistoryPage, maxBytes: number): HistoryPage {
  let bytes = 0;
  for (const [index, entry] of page.entries.slice(0, -1).entries()) {
    bytes += entry.bytes;
    if (bytes >= maxBytes) return { ...page, entries: page.entries.slice(0, index + 1), next: entry.seq };
  }
  return page;
}
