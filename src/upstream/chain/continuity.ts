import type { Head } from '../../pool/index.js';
import type { Rpc } from '../rpc/index.js';
import { headerAt } from './header-lookups.js';
import { type Header, readBlockObject, readHeader } from './headers.js';
import { DEVELOPMENT_CHAINS } from './rhythm.js';

// Whether the Ethereum node's chain is the one that we followed before.

/** A block cannot be older than its ancestors, so a lower one with a later time is of another chain. */
export const cannotPrecede = (lower: Header, higher: Header): boolean => lower.time > higher.time;

/** False only on evidence. A node that is syncing again, or has lost its last blocks, is on the same chain. */
export async function isSameChain(
  rpc: Rpc,
  chainId: bigint,
  { blocks, finalized }: { readonly blocks: readonly Head[]; readonly finalized: number },
): Promise<boolean> {
  // A development chain may begin with the same genesis each time.
  const oldest = blocks.find(({ number }) => number > 0);
  if (oldest === undefined) return true;
  const tip = readHeader(readBlockObject('latest', await rpc.call('eth_getBlockByNumber', 'latest', false)));
  if (tip.number === 0 && DEVELOPMENT_CHAINS.includes(chainId)) return false;
  if (tip.number < oldest.number) return !cannotPrecede(tip, oldest);
  // The loss of a block that was not final is an ordinary reorg.
  return oldest.number > finalized || ((await headerAt(rpc, oldest.number))?.hash ?? oldest.hash) === oldest.hash;
}
