import { LRUCache } from 'lru-cache';
import type { MinedTx, View } from '../../pool/index.js';
import { inTime } from '../in-time.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import { RateLimit } from '../rate-limit.js';

/** Short, since an Ethereum node can index a block a moment after it has served it. */
const REMEMBERED_FOR = 1000;
const MAX_REMEMBERED = 1000;

/** Asks the Ethereum node for mined transactions on behalf of queries, which must stay quick while it is down. */
export class MinedLookups {
  private readonly view: View;
  private readonly rate: RateLimit;
  /** By our head's hash and the transaction's, so that no answer outlives the chain that it was true of. */
  private readonly answers = new LRUCache<string, Promise<MinedTx | null>>({
    max: MAX_REMEMBERED,
    ttl: REMEMBERED_FOR,
  });
  /** A question is overdue, and nothing has come back since. */
  private isSilent = false;

  constructor(
    private readonly options: Pick<ApiOptions, 'pool' | 'chain' | 'status'>,
    private readonly limits: Limits,
  ) {
    this.view = options.pool.view;
    this.rate = new RateLimit('look-ups of transactions that this node has not kept', limits.minedLookUps);
  }

  /** Null if it was not mined by our head, or if the Ethereum node does not tell. Throws past the rate limit. */
  async find(hash: string): Promise<MinedTx | null> {
    const key = `${this.view.head?.hash} ${hash}`;
    let answer = this.answers.get(key);
    if (answer === undefined) {
      if (this.isSilent || !this.options.status().healthy) return null;
      const overRate = this.rate.over();
      if (overRate !== null) throw overRate;
      answer = this.ask(hash).catch(() => {
        this.answers.delete(key);
        return null;
      });
      this.answers.set(key, answer);
    }
    const mined = await answer;
    // A later block is about to be applied, and the view will then have more to say.
    return mined !== null && mined.inclusion.blockNumber <= (this.view.head?.number ?? -1) ? mined : null;
  }

  private async ask(hash: string): Promise<MinedTx | null> {
    let isOpen = true;
    const asking = this.options.chain.findMined(hash).finally(() => {
      isOpen = false;
      this.isSilent = false;
    });
    try {
      return await inTime(this.limits.minedLookUpTime, asking);
    } finally {
      if (isOpen) this.isSilent = true;
    }
  }
}
