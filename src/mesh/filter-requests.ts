import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import pLimit, { type LimitFunction } from 'p-limit';
import type { FilterAnswer, FilterPeers, FilterRequest } from '../common/filter-polls.js';
import type { Pool } from '../pool/index.js';
import { type Tx, txFromBytes } from '../tx/index.js';
import { Budget } from './budget.js';
import { RequestError } from './errors.js';
import { decodeFilterAnswer, decodeFilterRequest, encodeFilterAnswer, encodeFilterRequest } from './filter-wire.js';
import { FILTER_REQUESTS_PER_NEIGHBOUR, MAX_PEERS } from './limits.js';
import type { Replicator } from './replicator.js';
import type { Requests } from './requests.js';
import type { SignedBytes } from './wire.js';

/** Half of what a peer takes on one connection. */
const OPEN_PER_PEER = 16;
/** Past this, a peer that hangs makes further requests fail at once. */
const WAITING_PER_PEER = 2000;
const RECOVERIES_PER_TURN = 32;

export interface FilterOptions {
  readonly pool: Pool;
  readonly chainId: bigint;
  /** Answers for the filters that this node keeps. */
  readonly answerFilter?: (request: FilterRequest) => Promise<FilterAnswer<Tx>>;
}

/** Carries the polls of JSON-RPC filters to the node that keeps the filter. */
export class FilterRequests implements FilterPeers<Tx> {
  private readonly budgets = new LRUCache<string, Budget>({ max: 2 * MAX_PEERS });
  private readonly queues = new LRUCache<string, LimitFunction>({ max: 2 * MAX_PEERS });

  constructor(
    readonly requests: Requests,
    private readonly replicator: Replicator,
    private readonly options: FilterOptions,
  ) {}

  serve(): Promise<void> {
    return this.requests.serve({
      allows: (neighbour) => {
        const budget = this.budgets.get(neighbour) ?? new Budget(FILTER_REQUESTS_PER_NEIGHBOUR);
        this.budgets.set(neighbour, budget);
        return budget.spend(1, performance.now());
      },
      answer: (_, bytes) => this.answer(bytes),
      knows: (peer) => this.replicator.knows(peer),
      // The neighbour may only have passed it on. Its rate bounds the cost.
      blame: () => {},
    });
  }

  list(): string[] {
    return this.replicator.report().map(({ id }) => id);
  }

  async ask(peer: string, request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const inTurn = this.queues.get(peer) ?? pLimit(OPEN_PER_PEER);
    this.queues.set(peer, inTurn);
    if (inTurn.pendingCount >= WAITING_PER_PEER) throw new RequestError('too many requests are waiting for it');
    const answer = decodeFilterAnswer(await inTurn(() => this.requests.ask(peer, encodeFilterRequest(request))));
    return answer.kind === 'changes' ? { ...answer, items: await this.verified(answer.items) } : answer;
  }

  private async answer(bytes: Uint8Array): Promise<Uint8Array> {
    const request = decodeFilterRequest(bytes);
    return encodeFilterAnswer((request && (await this.options.answerFilter?.(request))) ?? { kind: 'unknown' });
  }

  /** Rule 2: every field comes from the signed bytes. */
  private async verified(items: readonly (string | SignedBytes)[]): Promise<(string | Tx)[]> {
    const { pool, chainId } = this.options;
    const txs: (string | Tx)[] = [];
    let recoveries = 0;
    for (const item of items) {
      if (typeof item === 'string') txs.push(item);
      else {
        const known = pool.bodyOf(item.hash);
        txs.push(known ?? txFromBytes(item.body, chainId, item.hash));
        if (known === undefined && ++recoveries % RECOVERIES_PER_TURN === 0) await nextTurn();
      }
    }
    return txs;
  }
}
