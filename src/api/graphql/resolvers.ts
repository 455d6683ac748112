import { formatDuration } from '../../common/formats.js';
import type { TxFilter, TxRow } from '../../events/index.js';
import {
  type FilterInput,
  type LoggedEvent,
  type Optional,
  readAddress,
  readCount,
  readFilter,
  readHash,
  readNonce,
} from '../../events/index.js';
import { LOCAL, type TxState } from '../../pool/index.js';
import { checksumAddress } from '../../tx/index.js';
import { limitExceeded } from '../errors.js';
import { inTime } from '../in-time.js';
import type { Limits } from '../limits.js';
import type { Finder } from '../lookup/finder.js';
import type { Past } from '../lookup/past.js';
import type { ApiOptions } from '../options.js';
import { readDuration, readPageSize } from './arguments.js';
import { blockResolvers } from './block-resolvers.js';
import type { CallDecoder } from './calls.js';
import { evmResolvers } from './evm-resolvers.js';
import { harmonyQueries } from './harmony-queries.js';
import { historyQueries } from './history-queries.js';
import { gapsIn } from './nonce-gaps.js';
import type { Pager } from './pager.js';
import type { Presenter } from './presenter.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';
import type { Summary } from './summary.js';
import type { Waits } from './waits.js';
import { watchResolvers } from './watch-resolvers.js';

export interface ResolverParts
  extends Pick<
    ApiOptions,
    'pool' | 'events' | 'fees' | 'status' | 'chain' | 'lists' | 'webhooks' | 'rpc' | 'projector' | 'audits'
  > {
  readonly presenter: Presenter;
  readonly pager: Pager;
  readonly past: Past;
  readonly finder: Finder;
  readonly waits: Waits;
  readonly summary: Summary;
  readonly calls: CallDecoder;
  readonly limits: Limits;
}

const ORDERS = { NEWEST: 'newest', OLDEST: 'oldest', HIGHEST_TIP: 'highestTip' } as const;
const POOLS = { PENDING: 'pending', QUEUED: 'queued' } as const;

interface TxsArgs {
  readonly filter: Optional<FilterInput>;
  readonly pool: Optional<keyof typeof POOLS>;
  readonly orderBy: Optional<keyof typeof ORDERS>;
  readonly first: Optional<number>;
  readonly after: Optional<string>;
}

interface WaitArgs {
  readonly hash: string;
  readonly confirmations: Optional<number>;
  readonly timeout: Optional<string>;
  readonly final: Optional<boolean>;
  readonly followReplacement: Optional<boolean>;
}

/** By type. A field that is not here is a property of its parent. An explicit null means an argument's default. */
export function resolversOf(parts: ResolverParts): Record<string, FieldResolvers> {
  const { pool, events, fees, status, chain, presenter, pager, past, finder, waits, summary, calls, limits } = parts;
  const { view } = pool;

  const rowOf = (state: TxState | null) => state && presenter.row(state);

  const tx: FieldResolver<unknown, { hash: string }> = (_, args) => {
    const hash = readHash(args.hash);
    const state = view.get(hash);
    return state === undefined ? finder.tx(hash).then(rowOf) : presenter.row(state);
  };

  const txAt: FieldResolver<unknown, { from: string; nonce: string }> = async (_, args) => {
    const [from, nonce] = [readAddress(args.from), readNonce(args.nonce)];
    // A larger one names no slot.
    return Number.isSafeInteger(nonce) ? rowOf(await finder.txAt(from, nonce)) : null;
  };

  const txs: FieldResolver<unknown, TxsArgs> = async (_, args, scope) => {
    const size = readPageSize(args.first, limits.pageSize);
    // Taken before the walk, so that whatever changes during it comes after the cursor.
    const eventCursor = events.cursorNow();
    const request = {
      filter: readFilter(args.filter, limits.filterEntries, parts.lists),
      pool: args.pool ? POOLS[args.pool] : null,
      order: ORDERS[args.orderBy ?? 'NEWEST'],
      size,
      after: args.after ?? null,
    };
    return { ...(await pager.page(request, scope.signal)), eventCursor };
  };

  const account: FieldResolver<unknown, { address: string }> = async (_, args, scope) => {
    const address = readAddress(args.address);
    const known = chain.isAtHead ? view.account(address).nextNonce : null;
    const asked = known ?? (await waits.forNextNonce(address, scope.signal()).catch(asError));
    // The view may have moved on during the look-up.
    const { spentBelow, txs: states } = view.account(address);
    const row = { address: checksumAddress(address), states };
    // An error as a field's value fails only the queries that ask for that field.
    if (asked instanceof Error) return { ...row, nextNonce: asked, missingNonces: asked };
    const next = Math.max(asked, spentBelow);
    return { ...row, nextNonce: String(next), missingNonces: gapsIn(states, next) };
  };

  const waitForTx: FieldResolver<unknown, WaitArgs> = async (_, args, scope) => {
    const hash = readHash(args.hash);
    const confirmations = readCount('confirmations', args.confirmations ?? 1);
    const timeout = readDuration('timeout', args.timeout ?? '1m');
    if (timeout > limits.waitTime) throw limitExceeded('the timeout is too long', formatDuration(limits.waitTime));
    const goal = {
      hash,
      confirmations,
      final: args.final ?? false,
      followReplacement: args.followReplacement ?? false,
    };
    return presenter.row(await waits.forTx(goal, timeout, scope.signal()));
  };

  const feeEstimate = async () => {
    const renewal = parts.projector.catchUp();
    // The advice so far still holds if the chain moves too fast for a projection.
    if (renewal !== null) await inTime(limits.projectionTime, renewal).catch(() => {});
    const { nextBaseFee, blocksScored, levels } = fees.estimate();
    return {
      nextBaseFee: String(nextBaseFee),
      blocksScored,
      levels: levels.map((level) => ({
        ...level,
        maxPriorityFeePerGas: String(level.maxPriorityFeePerGas),
        maxFeePerGas: String(level.maxFeePerGas),
      })),
    };
  };

  const sources = () => {
    const { peerId, name, healthy, peers } = status();
    const own = { id: peerId ?? LOCAL, name, healthy, head: view.head?.number ?? null };
    return [own, ...peers].map((source) => ({
      ...source,
      ...view.countsOf(source === own ? LOCAL : source.id),
      local: source === own,
      head: source.head?.toString(),
    }));
  };

  const states: FieldResolver<{ states: TxState[] }> = (parent, _, scope, info) =>
    scope.list(() => parent.states, info);

  const entries: FieldResolver<{ entries: LoggedEvent[]; filter: TxFilter }> = (page, _, scope, info) =>
    scope.events(page.entries, info, page.filter);

  const call: FieldResolver<TxRow, { abi: string[] }> = (row, { abi }) => calls.decode(abi, row.input);

  const watch = watchResolvers(parts, limits);
  const evm = evmResolvers(parts);
  const blocks = blockResolvers(parts);

  return {
    ...blocks,
    Mutation: watch.Mutation,
    Query: {
      ...harmonyQueries(view, 'pending'),
      ...harmonyQueries(view, 'queued'),
      ...historyQueries(past, events, parts.lists, limits),
      ...watch.Query,
      ...evm.Query,
      ...blocks.Query,
      tx,
      txAt,
      txs,
      account,
      waitForTx,
      feeEstimate,
      sources,
      summary: () => summary.now(),
    },
    TxPage: { items: states },
    EventPage: { items: entries },
    Account: { txs: states },
    MemPoolTx: { ...blocks.MemPoolTx, call },
    Token: evm.Token,
    Summary: { tips: () => summary.tipSpread() },
  };
}

const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));
