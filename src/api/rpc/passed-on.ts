import { LRUCache } from 'lru-cache';
import { isRecord } from '../../common/json.js';
import type { Limits } from '../limits.js';
import type { RpcOptions } from '../options.js';
import { invalidParams } from './errors.js';
import { filterNotFound } from './filters/filters.js';
import type { Scope } from './scope.js';
import { Sends } from './sends.js';

/** The cheap reads that libraries need in order to connect, watch and wait. */
export const ALWAYS_PASSED_ON: ReadonlySet<string> = new Set([
  'eth_syncing',
  'eth_blockNumber',
  'eth_getBlockByNumber',
  'eth_getBlockByHash',
  'eth_getBlockTransactionCountByNumber',
  'eth_getBlockTransactionCountByHash',
  'eth_getTransactionByBlockNumberAndIndex',
  'eth_getTransactionByBlockHashAndIndex',
  'eth_getTransactionReceipt',
  'eth_getBlockReceipts',
  'eth_getTransactionCount',
  'eth_getBalance',
  'eth_gasPrice',
  'eth_maxPriorityFeePerGas',
  'eth_feeHistory',
  'eth_blobBaseFee',
]);

const MAKES_FILTER = ['eth_newFilter', 'eth_newBlockFilter'];
/** Far more than are given in the moment that the view takes to get their block. */
const RECEIPTS_KEPT = 1000;
/** Far deeper than any method's arguments, and far from overflowing the stack. */
const MAX_DEPTH = 32;

/** The calls that go to the Ethereum node as they came. */
export class PassedOn {
  private readonly added: ReadonlySet<string>;
  /** Clients may use only the filters that they made. The node's own feed is a filter there too. */
  private readonly filters: LRUCache<string, true>;
  private readonly receipts = new LRUCache<string, true>({ max: RECEIPTS_KEPT });
  private readonly sends: Sends;

  constructor(
    private readonly options: Pick<RpcOptions, 'endpoint' | 'allow' | 'shareSent'>,
    limits: Limits,
  ) {
    this.added = new Set(options.allow);
    this.filters = new LRUCache({ max: limits.filters });
    this.sends = new Sends(options, limits);
  }

  allows(method: string): boolean {
    return ALWAYS_PASSED_ON.has(method) || this.added.has(method);
  }

  hasFilter(id: string): boolean {
    return this.filters.get(id.toLowerCase()) === true;
  }

  /** Whether a client has lately been given this transaction's receipt. */
  gaveReceipt(hash: string): boolean {
    return this.receipts.has(hash);
  }

  async call(method: string, params: readonly unknown[], scope: Scope): Promise<string> {
    if (isDeeperThan(MAX_DEPTH, params)) throw invalidParams(`the arguments are nested over ${MAX_DEPTH} deep`);
    const id = typeof params[0] === 'string' ? params[0].toLowerCase() : '';
    if (method === 'eth_getFilterLogs' && !this.hasFilter(id)) throw filterNotFound();
    const ask = () => this.options.endpoint.call(method, params, ALWAYS_PASSED_ON.has(method));
    // A sequencer may refuse a nonce that comes before the one below it.
    const answer = method.includes('_send') ? scope.inOrder(ask) : ask();
    const result = await (method === 'eth_sendRawTransaction'
      ? answer.catch((refusal) => this.sends.hashIfTaken(params[0], refusal))
      : answer);
    if (method === 'eth_getTransactionReceipt' && isRecord(result)) this.receipts.set(id, true);
    if (MAKES_FILTER.includes(method) && typeof result === 'string') this.filters.set(result.toLowerCase(), true);
    if (method === 'eth_uninstallFilter') this.filters.delete(id);
    if (method.startsWith('eth_sendRawTransaction')) await this.sends.share(result);
    return JSON.stringify(result);
  }
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}
