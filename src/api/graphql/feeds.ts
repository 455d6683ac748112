import {
  type AddressLists,
  type FilterInput,
  type Interest,
  type LoggedEvent,
  movementsOf,
  type Optional,
  publicKindOf,
  readAddress,
  readFilter,
  readHash,
  type TxFilter,
} from '../../events/index.js';
import type { EventKind, PoolEvent, Status, View } from '../../pool/index.js';
import { hasSlot } from '../../tx/index.js';
import { ApiError } from '../errors.js';
import type { Limits } from '../limits.js';
import type { Presenter } from './presenter.js';
import { HARMONY_FEEDS, type HarmonyFeed } from './schema/index.js';
import type { ShapeOf } from './shapes.js';

/** What a subscription field, with its arguments, asks for. */
export interface Feed extends Interest {
  readonly of: ShapeOf;
  readonly after: string | null;
  /** The `pool` of each message that an event makes. For harmony's subscribers there can be two. */
  messagesOf(event: PoolEvent): readonly Status[];
  present(entry: LoggedEvent, pool: Status): object;
}

/** The arguments of all subscription fields. The schema sees that each has those that it needs. */
export interface FeedArgs {
  readonly address?: string;
  readonly hash?: string;
  readonly filter?: Optional<FilterInput>;
  readonly kinds?: Optional<readonly EventKind[]>;
  readonly after?: Optional<string>;
}

export type Feeds = ReadonlyMap<string, (args: FeedArgs) => Feed>;

/** By the name of the subscription field. */
export function feedsOf(view: View, presenter: Presenter, lists: AddressLists, limits: Limits): Feeds {
  const feeds = new Map<string, (args: FeedArgs) => Feed>();

  const harmonyFeed = (reports: HarmonyFeed['reports'], filter: TxFilter): Feed => ({
    of: 'tx',
    after: null,
    hasNoCursor: true,
    filter,
    wants: (event) => movementsOf(event).some(reports),
    messagesOf: (event) =>
      movementsOf(event)
        .filter(reports)
        .map(({ pool }) => pool),
    present: ({ event }, pool) => presenter.rowAt(event, pool),
  });

  for (const { names, reports } of HARMONY_FEEDS) {
    const [all, from, to] = names;
    feeds.set(all, () => harmonyFeed(reports, {}));
    feeds.set(from, ({ address = '' }) => harmonyFeed(reports, { from: new Set([readAddress(address)]) }));
    feeds.set(to, ({ address = '' }) => harmonyFeed(reports, { to: new Set([readAddress(address)]) }));
  }

  feeds.set('watchTx', ({ hash = '' }) => {
    const state = view.get(readHash(hash));
    if (state?.status !== 'pending' && state?.status !== 'queued') {
      throw new ApiError('NOT_FOUND', `tx not in mempool: ${hash} is neither pending nor queued`);
    }
    const { tx } = state;
    if (!hasSlot(tx)) return harmonyFeed(() => true, { hash: new Set([tx.hash]) });
    const feed = harmonyFeed(() => true, { from: new Set([tx.from]), nonce: tx.nonce });
    return { ...feed, wants: (event) => hasSlot(event.state.tx) && feed.wants(event) };
  });

  feeds.set('txEvents', (args) => {
    const kinds = args.kinds ? new Set(args.kinds) : null;
    const filter = readFilter(args.filter, limits.filterEntries, lists);
    return {
      of: 'event',
      after: args.after ?? null,
      filter,
      wants: (event) => kinds === null || kinds.has(publicKindOf(event)),
      messagesOf: ({ state }) => [state.status],
      present: (entry) => presenter.event(entry, { filter }),
    };
  });

  return feeds;
}
