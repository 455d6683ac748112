import { isPartial, NO_RECEIPT, type Outcome, outcomeOf } from '../lookups.js';
import { type Call, isHash, isObject, type Rpc, RpcError } from '../rpc/index.js';
import { OptionalMethod } from './optional-method.js';

/** By transaction hash. */
export type Outcomes = Map<string, Outcome>;

/** Fetches the receipts of a block: all at once, and one by one those that the reply lacks. */
export class Receipts {
  private readonly ofBlock: OptionalMethod;
  private readonly inFlight = new Set<string>();
  private hasHadOne = false;
  private areSinglesUnsupported = false;

  constructor(private readonly rpc: Rpc) {
    this.ofBlock = new OptionalMethod(rpc, 'eth_getBlockReceipts');
  }

  /** False if the endpoint says that it has no such method, and has never given one. */
  get areOffered(): boolean {
    return this.hasHadOne || !this.areSinglesUnsupported;
  }

  isFetching(blockHash: string): boolean {
    return this.inFlight.has(blockHash);
  }

  /** Adds to `outcomes` as replies come, so that a caller who stops waiting has the early ones. Never rejects. */
  async fetch(blockHash: string, singles: readonly string[], outcomes: Outcomes): Promise<void> {
    this.inFlight.add(blockHash);
    const all = await this.ofBlock.call(blockHash);
    if (Array.isArray(all)) this.keep(all, blockHash, outcomes);
    const missing = singles.filter((hash) => isPartial(outcomes.get(hash) ?? NO_RECEIPT));
    if (missing.length > 0) {
      const replies = await this.rpc.batch(missing.map((hash): Call => ['eth_getTransactionReceipt', hash]));
      this.areSinglesUnsupported = replies.every((reply) => reply instanceof RpcError && reply.fault === 'unsupported');
      this.keep(replies, blockHash, outcomes);
    }
    this.inFlight.delete(blockHash);
  }

  private keep(receipts: readonly unknown[], blockHash: string, outcomes: Outcomes): void {
    for (const receipt of receipts) {
      const outcome = outcomeOf(receipt, blockHash);
      if (outcome === null || !isObject(receipt) || !isHash(receipt.transactionHash)) continue;
      outcomes.set(receipt.transactionHash.toLowerCase(), outcome);
      this.hasHadOne = true;
    }
  }
}
