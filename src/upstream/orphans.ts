import type { BlockRef } from '../pool/index.js';
import type { Context } from './context.js';
import { isObject, toQuantity } from './rpc/index.js';
import { secondOpinions } from './second-opinions.js';

/** With fewer blocks on top of it, our own block may be the orphan. */
const BURIED = 8;

/** `contested` if the endpoint has shown two blocks for that number, and either may be the orphan. */
export type Standing = 'believed' | 'orphaned' | 'contested';

/** For a block that a look-up has named. A server that is stuck on an orphan says for ever that its transactions are mined. */
export async function standingOf(
  asker: Pick<Context, 'pool' | 'rpc' | 'consistency'>,
  { blockNumber, blockHash }: BlockRef,
): Promise<Standing> {
  const { pool } = asker;
  const depth = (pool.view.head?.number ?? -1) - blockNumber;
  const ours = pool.blockAt(blockNumber);
  if (depth < 0 || ours?.hash === blockHash) return 'believed';
  if (ours !== undefined || pool.memory.hasSkipped(blockNumber)) return depth < BURIED ? 'contested' : 'orphaned';
  const blocks = await secondOpinions(asker, ['eth_getBlockByNumber', toQuantity(blockNumber), false]);
  const isRival = (block: unknown): boolean =>
    isObject(block) && typeof block.hash === 'string' && block.hash.toLowerCase() !== blockHash;
  return blocks.some(isRival) ? 'contested' : 'believed';
}
