import pLimit from 'p-limit';
import { type Audit, type BlockPart, MAX_PROJECTED_BLOCKS, type ProjectedBlock, tipsOf } from '../../blocks/index.js';
import { messageOf } from '../../common/errors.js';
import { formatTime, quote } from '../../common/formats.js';
import { type Optional, readCount, type TxRow } from '../../events/index.js';
import type { TxState } from '../../pool/index.js';
import { badInput, limitExceeded, unavailable } from '../errors.js';
import { inTime } from '../in-time.js';
import type { Limits } from '../limits.js';
import type { Finder } from '../lookup/finder.js';
import type { ApiOptions } from '../options.js';
import { readPageSize } from './arguments.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';
import type { Scope } from './scope.js';

interface Parts extends Pick<ApiOptions, 'pool' | 'events' | 'projector' | 'audits'> {
  readonly finder: Finder;
  readonly limits: Limits;
}

interface PageArgs {
  readonly part: Optional<BlockPart>;
  readonly first: Optional<number>;
  readonly after: Optional<string>;
}

/** Transactions of one page that are looked up at once. */
const LOOK_UPS = 8;
/** A page's cursor has this much of its block's hash, so that it is not taken for one of another block. */
const CURSOR_HASH = 18;

/** The coming blocks and the mined ones. */
export function blockResolvers({ pool, events, projector, audits, finder, limits }: Parts) {
  const { view } = pool;

  const fromHistory = <T>(reading: Promise<T>) =>
    inTime(limits.historyTime, reading).catch((error) => {
      throw unavailable(`this node cannot read its history: ${messageOf(error)}`);
    });

  const nextBlocks: FieldResolver<unknown, { count: Optional<number> }> = async (_, args) => {
    const count = readCount('count', args.count ?? 3);
    if (count > MAX_PROJECTED_BLOCKS) throw limitExceeded(`${count} blocks are too many`, MAX_PROJECTED_BLOCKS);
    const projection = await inTime(limits.projectionTime, projector.fresh()).catch(() => {
      throw unavailable('the chain is moving too fast for this node to project a block');
    });
    return projection?.blocks.slice(0, count).map(describeProjected) ?? [];
  };

  const blocks: FieldResolver<unknown, { first: Optional<number>; before: Optional<string> }> = async (_, args) => {
    const count = readPageSize(args.first ?? 10, limits.blocksPage);
    const before = typeof args.before === 'string' ? readBlockNumber('before', args.before) : Infinity;
    // History may be a block ahead of a node that has just gone on from it.
    const below = Math.min(before, (view.head?.number ?? -1) + 1);
    return (await fromHistory(audits.list(below, count))).map(describeMined);
  };

  const block: FieldResolver<unknown, { number: string }> = async (_, args) => {
    const number = readBlockNumber('number', args.number);
    const [found] = number > (view.head?.number ?? -1) ? [] : await fromHistory(audits.list(number + 1, 1));
    return found?.number === number ? describeMined(found) : null;
  };

  const projectedTxs: FieldResolver<{ block: ProjectedBlock }, { first: Optional<number>; skip: Optional<number> }> = (
    parent,
    args,
    scope,
    info,
  ) => {
    const [size, skip] = [readPageSize(args.first, limits.pageSize), args.skip ?? 0];
    if (skip < 0) throw badInput(`bad argument: skip is ${skip}, and must be at least 0`);
    const find = () => parent.block.txs.slice(skip, skip + size).map(({ state }) => view.get(state.tx.hash) ?? state);
    return scope.list(find, info);
  };

  const minedTxs: FieldResolver<{ audit: Audit }, PageArgs> = async ({ audit }, args, scope) => {
    const size = readPageSize(args.first, limits.pageSize);
    const prefix = `b1.${audit.hash.slice(2, CURSOR_HASH)}.`;
    const start = typeof args.after === 'string' ? readPlace(args.after, prefix) : 0;
    const eventCursor = events.cursorNow();
    const all = await fromHistory(audits.txsOf(audit));
    if (all === null) throw unavailable(`block ${audit.number} has just left the chain, or this node's history`);

    const isWanted = (part: BlockPart) => (args.part ? part === args.part : part !== 'LEFT_WAITING');
    const rest = all.flatMap((tx, place) => (place >= start && isWanted(tx.part) ? { ...tx, place } : []));
    const page = rest.slice(0, size);
    const states = await statesOf(page, scope);
    const lost = page.find(({ part }, index) => part !== 'LEFT_WAITING' && states[index] === null);
    if (lost !== undefined) throw unavailable(`this node no longer has transaction ${lost.hash} of that block`);
    const next = rest[size] === undefined ? null : `${prefix}${rest[size].place}`;
    return { states: states.filter((state) => state !== null), next, eventCursor };
  };

  function statesOf(txs: readonly { readonly hash: string }[], scope: Scope): Promise<(TxState | null)[]> {
    scope.countHistoryPage(txs.filter(({ hash }) => view.get(hash) === undefined).length / limits.pageSize);
    const inTurn = pLimit(LOOK_UPS);
    return Promise.all(txs.map(({ hash }) => view.get(hash) ?? inTurn(() => finder.tx(hash))));
  }

  const expectedBlock: FieldResolver<TxRow> = ({ hash }) => projector.expectedBlockOf(hash);

  return {
    Query: { nextBlocks, blocks, block },
    ProjectedBlock: { txs: projectedTxs },
    MinedBlock: { txs: minedTxs },
    MemPoolTx: { expectedBlock },
  } satisfies Record<string, FieldResolvers>;
}

function describeProjected(block: ProjectedBlock) {
  const { lowestTip, medianTip } = tipsOf(block.txs.map(({ tip }) => tip));
  // A large number would otherwise be written with an exponent.
  const wei = (tip: number | null) => (tip === null ? null : String(BigInt(tip)));
  return {
    block,
    number: String(block.number),
    txCount: block.txs.length,
    gas: String(block.gas),
    full: block.isFull,
    lowestTip: wei(lowestTip),
    medianTip: wei(medianTip),
  };
}

function describeMined(audit: Audit) {
  return {
    ...audit,
    audit,
    number: String(audit.number),
    time: formatTime(audit.time),
    baseFee: String(audit.baseFee),
    gasUsed: String(audit.gasUsed),
    gasLimit: String(audit.gasLimit),
    lowestTip: audit.lowestTip?.toString(),
    medianTip: audit.medianTip?.toString(),
    matchRate: audit.projected ? audit.matched / audit.projected : null,
  };
}

function readBlockNumber(name: string, text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw badInput(`bad argument: ${name} is ${quote(text)}, not a block number in decimal`);
}

function readPlace(cursor: string, prefix: string): number {
  const place = cursor.slice(prefix.length);
  if (cursor.startsWith(prefix) && /^\d{1,9}$/.test(place)) return Number(place);
  throw badInput(`bad argument: after is ${quote(cursor)}, not the \`next\` of a page of this block`);
}
