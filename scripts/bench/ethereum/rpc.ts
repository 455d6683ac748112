import { CHAIN_ID, quantity } from '../workload/sign.js';
import { type Block, baseFeeAfter, blockJson, type Chain, minedJson, receiptJson } from './chain.js';
import type { TxPool } from './txpool.js';

export interface RpcCall {
  id: unknown;
  method: string;
  params?: unknown[];
}

export const FINALITY_DEPTH = 64;
/** Every sender can pay for all that it sends. */
const BALANCE = quantity(10n ** 24n);

export const replyOpening = (call: RpcCall): string => `{"jsonrpc":"2.0","id":${JSON.stringify(call.id)},"result":`;

/** Answers every call but those for snapshots and subscriptions. Replies are built as text, from the cached JSON. */
export function answer(call: RpcCall, chain: Chain, pool: TxPool): string {
  const result = resultOf(call, chain, pool);
  return result === undefined ? refusalOf(call) : `${replyOpening(call)}${result}}`;
}

export function refusalOf(call: RpcCall): string {
  const error = { code: -32601, message: `the method ${call.method} does not exist/is not available` };
  return JSON.stringify({ jsonrpc: '2.0', id: call.id, error });
}

function resultOf({ method, params = [] }: RpcCall, chain: Chain, pool: TxPool): string | undefined {
  const [first, second] = params;
  switch (method) {
    case 'web3_clientVersion':
      return '"mempool-mesh-bench"';
    case 'net_version':
      return `"${CHAIN_ID}"`;
    case 'eth_chainId':
      return `"${quantity(CHAIN_ID)}"`;
    case 'eth_syncing':
      return 'false';
    case 'eth_blockNumber':
      return `"${quantity(chain.head.number)}"`;
    case 'txpool_status':
      return JSON.stringify({ pending: quantity(pool.counts.pending), queued: quantity(pool.counts.queued) });
    case 'eth_feeHistory':
      // It has no past tips to give.
      return first === '0x1' ? orNull(findBlock(chain, second), baseFeesJson) : undefined;
    case 'eth_getCode':
      return '"0x"';
    case 'eth_getBalance':
      return `"${BALANCE}"`;
    case 'eth_getTransactionCount':
      return orNull(findBlock(chain, second), (block) => `"${quantity(chain.nonceOf(String(first), block))}"`);
    case 'eth_getBlockByNumber':
    case 'eth_getBlockByHash':
      return orNull(findBlock(chain, first), (block) => blockJson(block, second === true));
    case 'eth_getBlockReceipts':
      return orNull(
        findBlock(chain, first),
        (block) => `[${block.txs.map((tx, index) => receiptJson({ tx, block, index }))}]`,
      );
    case 'eth_getTransactionReceipt':
      return orNull(chain.mined.get(String(first)), receiptJson);
    case 'eth_getTransactionByHash':
      return (
        pool.byHash.get(String(first))?.json.toString('latin1') ?? orNull(chain.mined.get(String(first)), minedJson)
      );
    default:
      return undefined;
  }
}

function baseFeesJson(block: Block): string {
  const baseFeePerGas = [block.baseFee, baseFeeAfter(block)].map(quantity);
  return JSON.stringify({ oldestBlock: quantity(block.number), baseFeePerGas });
}

function orNull<T>(found: T | undefined, toJson: (found: T) => string): string {
  return found === undefined ? 'null' : toJson(found);
}

/** Takes a tag, a number, a hash, or EIP-1898's object. */
function findBlock(chain: Chain, name: unknown): Block | undefined {
  if (typeof name === 'object' && name !== null) return findBlock(chain, Object.values(name)[0]);
  if (name === 'latest' || name === 'pending') return chain.head;
  if (name === 'finalized' || name === 'safe') return chain.blocks.at(-1 - FINALITY_DEPTH) ?? chain.blocks[0];
  return chain.blocks.findLast((block) => block.hash === name || quantity(block.number) === name);
}
