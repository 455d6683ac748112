import { LONGEST_SKIP } from '../../pool/index.js';
import { statedHash } from '../lookups.js';
import { type Call, isRefusal, type Rpc, RpcError, toQuantity, unwrap } from '../rpc/index.js';
import { type Header, MissingBlockError, readBlockObject, readHeader } from './headers.js';

/** geth's and reth's code for a block that history expiry has removed. */
const PRUNED = 4444;
const HEADERS_PER_BATCH = 8;
/** A walk by hash fails with any one of its steps, so each gets more. */
const TRIES = { usual: 5, byHash: 12 };

/** The endpoint has answered, and has no such block to give. */
export const isAbsent = (error: unknown): boolean => error instanceof MissingBlockError || isRefusal(error);

export const isPruned = (error: unknown): boolean =>
  error instanceof RpcError && isRefusal(error) && (error.code === PRUNED || /\bprun/i.test(error.message));

/** For a block that the endpoint has named. Behind a load balancer, the server that did is not the one asked next. */
export async function insist<T>(read: () => Promise<T>, most = TRIES.usual): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof MissingBlockError) || tries === most) throw error;
    }
  }
}

/** Null if the Ethereum node has no such block, or will not give it. */
export async function headerAt(rpc: Rpc, number: number): Promise<Header | null> {
  const [header = null] = await headersAt(rpc, [number]);
  return header;
}

export async function headerByHash(rpc: Rpc, hash: string): Promise<Header | null> {
  const read = async () => readHeader(readBlockObject(hash, await rpc.call('eth_getBlockByHash', hash, false)));
  const header = await insist(read, TRIES.byHash).catch((error) => (isAbsent(error) ? null : Promise.reject(error)));
  if (header !== null && header.hash !== hash) throw new RpcError('unreadable', 'the reply is not the block asked for');
  return header;
}

/** `hardhat_mine` makes empty blocks that name no parent. Theirs is the block before them. */
export async function parentHashOf(rpc: Rpc, { number, parentHash }: Header): Promise<string> {
  if (number === 0 || statedHash(parentHash) !== null) return parentHash;
  return (await headerAt(rpc, number - 1))?.hash ?? parentHash;
}

/** The first block at or above `number`, on a chain whose numbers may skip. Null if there is none within a skip. */
export async function firstHeaderFrom(rpc: Rpc, number: number, tip: Header): Promise<Header | null> {
  const end = Math.min(tip.number, number + LONGEST_SKIP);
  for (let from = number, size = 1; from < end; from += size, size = HEADERS_PER_BATCH) {
    const numbers = Array.from({ length: Math.min(size, end - from) }, (_, i) => from + i);
    const found = (await headersAt(rpc, numbers)).find((header) => header !== null);
    if (found !== undefined) return found;
  }
  return end === tip.number ? tip : null;
}

/** The lowest block above `missing` that the Ethereum node has, given that it prunes its oldest first. */
export async function lowestKept(rpc: Rpc, missing: number, tip: Header): Promise<number> {
  let [low, high] = [missing, tip.number];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if ((await headerAt(rpc, middle)) === null) low = middle;
    else high = middle;
  }
  return high;
}

async function headersAt(rpc: Rpc, numbers: readonly number[]): Promise<(Header | null)[]> {
  const outcomes = await rpc.batch(numbers.map((number): Call => ['eth_getBlockByNumber', toQuantity(number), false]));
  return numbers.map((number, i) => {
    const outcome = outcomes[i];
    if (outcome === null || isRefusal(outcome)) return null;
    const header = readHeader(readBlockObject(number, unwrap(outcome)));
    // Asked for a number that was skipped, older Filecoin nodes give the block before it.
    return header.number === number ? header : null;
  });
}
