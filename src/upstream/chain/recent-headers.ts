import { LRUCache } from 'lru-cache';
import type { JsonObject } from '../rpc/index.js';

const KEPT = 256;
/** What a block has and its header does not. */
const BODY_FIELDS = new Set(['transactions', 'uncles', 'withdrawals', 'size', 'totalDifficulty']);

/** The headers of the blocks read last, as the Ethereum node gave them, so that `newHeads` costs it no call. */
export class RecentHeaders {
  private readonly byHash = new LRUCache<string, JsonObject>({ max: KEPT });

  add(hash: string, block: JsonObject): void {
    this.byHash.set(hash, Object.fromEntries(Object.entries(block).filter(([name]) => !BODY_FIELDS.has(name))));
  }

  get(hash: string): JsonObject | undefined {
    return this.byHash.peek(hash);
  }
}
