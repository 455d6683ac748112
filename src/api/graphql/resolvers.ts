import { formatDuration } from '../../common/formats.js';
import type { TxRow } from '../../events/index.js';
import { type FilterInput, type Optional, readAddress, readCount, readFilter, readHash } from '../../events/index.js';
import { LOCAL, type TxState } from '../../pool/index.js';
import { checksumAddress } from '../../tx/index.js';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import { readDuration } from './arguments.js';
import type { CallDecoder } from './calls.js';
import { harmonyQueries } from './harmony-queries.js';
import type { Pager } from './pager.js';
import type { Presenter } from './presenter.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';
import type { Summary } from './summary.js';
import type { Waits } from './waits.js';

export interface ResolverParts extends Pick<ApiOptions, 'pool' | 'events' | 'fees' | 'status'> {
  readonly presenter: Presenter;
  readonly pager: Pager;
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
}

/** By type. A field that is not here is a property of its parent. An explicit null means an argument's default. */
export function resolversOf(parts: ResolverParts): Record<string, FieldResolvers> {
  const { pool, events, fees, status, presenter, pager, waits, summary, calls, limits } = parts;
  const { view } = pool;

  const tx: FieldResolver<unknown, { hash: string }> = (_, { hash }) => {
    const state = view.get(readHash(hash));
    return state === undefined ? null : presenter.row(state);
  };

  const txs: FieldResolver<unknown, TxsArgs> = async (_, args, scope) => {
    const size = readCount('first', args.first ?? 100);
    if (size > limits.pageSize) throw limitExceeded(`a page of ${size} is too large`, limits.pageSize);
    // Taken before the walk, so that whatever changes during it comes after the cursor.
    const eventCursor = events.cursorNow();
    const request = {
      filter: readFilter(args.filter, limits.filterEntries),
      pool: args.pool ? POOLS[args.pool] : null,
      order: ORDERS[args.orderBy ?? 'NEWEST'],
      size,
      after: args.after ?? null,
    };
    return { ...(await pager.page(request, scope.signal)), eventCursor };
  };

  const account: FieldResolver<unknown, { address: string }> = async (_, args, scope) => {
    const address = readAddress(args.address);
    const asked = view.account(address).nextNonce ?? (await waits.forNextNonce(address, scope.signal()));
    // The view may have moved on during the look-up.
    const { nextNonce, txs: states } = view.account(address);
    const next = nextNonce ?? asked;
    return { address: checksumAddress(address), nextNonce: String(next), missingNonces: gapsIn(states, next), states };
  };

  const waitForTx: FieldResolver<unknown, WaitArgs> = async (_, args, scope) => {
    const hash = readHash(args.hash);
    const confirmations = readCount('confirmations', args.confirmations ?? 1);
    const timeout = readDuration('timeout', args.timeout ?? '1m');
    if (timeout > limits.waitTime) throw limitExceeded('the timeout is too long', formatDuration(limits.waitTime));
    return presenter.row(await waits.forTx(hash, confirmations, timeout, scope.signal()));
  };

  const feeEstimate = () => {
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

  const call: FieldResolver<TxRow, { abi: string[] }> = (row, { abi }) => calls.decode(abi, row.input);

  return {
    Query: {
      ...harmonyQueries(view, 'pending'),
      ...harmonyQueries(view, 'queued'),
      tx,
      txs,
      account,
      waitForTx,
      feeEstimate,
      sources,
      summary: () => summary.now(),
    },
    TxPage: { items: states },
    Account: { txs: states },
    MemPoolTx: { call },
    Summary: { tips: () => summary.tipSpread() },
  };
}

/** The runs of nonces that are absent between the next one and the highest in the view. `states` are by nonce. */
function gapsIn(states: readonly TxState[], nextNonce: number): { first: string; last: string }[] {
  const gaps = [];
  let expected = nextNonce;
  for (const { tx } of states) {
    if (tx.nonce > expected) gaps.push({ first: String(expected), last: String(tx.nonce - 1) });
    expected = Math.max(expected, tx.nonce + 1);
  }
  return gaps;
}
