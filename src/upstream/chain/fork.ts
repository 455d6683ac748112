import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { RpcError } from '../rpc/index.js';
import { firstHeaderFrom, headerByHash, parentHashOf } from './header-lookups.js';
import { type Header, MissingBlockError } from './headers.js';

/** A block this far above our head stands in for a tip that is further still. A stuck server's branch is shorter. */
const LONGEST_WALK = 64;

/** Where the Ethereum node's chain leaves ours. */
export interface Fork {
  /** The first block that we lack. */
  readonly first: Header;
  /** The last block that we keep, or -1 if the two chains share none that we remember. */
  readonly kept: number;
  /** The blocks that are known by hash to lead to the tip, from `first` on. It may stop short, or be empty. */
  readonly path: readonly Header[];
}

export const unlinked = (number: number): RpcError =>
  new RpcError('unreadable', `block ${number} does not follow its parent`);

/**
 * Null if the Ethereum node no longer has the blocks after `head`, so that nobody can tell. A block that is asked for
 * by number may be a stuck server's orphan, so under rule 13 only the tip's own ancestors can take a block back.
 */
export async function findFork(context: Context, tip: Header, head: Head): Promise<Fork | null> {
  const { rpc, consistency } = context;
  const next = head.number + 1;
  if (tip.number <= next || tip.parentHash === head.hash) return walkBack(context, tip, head);
  if (!consistency.isDistrusted(performance.now())) {
    const first = await firstHeaderFrom(rpc, next, tip);
    if (first === null) return null;
    const parentHash = await parentHashOf(rpc, first);
    if (parentHash === head.hash) return { first: { ...first, parentHash }, kept: head.number, path: [] };
  }
  const top = tip.number <= next + LONGEST_WALK ? tip : await firstHeaderFrom(rpc, next + LONGEST_WALK, tip);
  return top && walkBack(context, top, head);
}

async function walkBack({ pool, rpc }: Context, top: Header, head: Head): Promise<Fork | null> {
  const path: Header[] = [];
  for (let header = top; ; ) {
    const first = { ...header, parentHash: await parentHashOf(rpc, header) };
    const { number, parentHash } = first;
    path.unshift(first);
    const parent = pool.memory.parentOf(first);
    if (parent !== undefined) return { first, kept: parent.number, path };
    if (pool.blockAt(number)?.parentHash === parentHash) return { first, kept: number - 1, path };
    const isAbove = number > head.number + 1;
    if (!isAbove && pool.memory.blockBelow(number) === undefined) return { first, kept: -1, path };
    const below = await headerByHash(rpc, parentHash);
    if (below === null && isAbove) return null;
    if (below === null) throw new MissingBlockError(parentHash);
    if (below.number >= number) throw unlinked(number);
    header = below;
  }
}
