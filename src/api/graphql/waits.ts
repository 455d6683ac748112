import { formatDuration } from '../../common/formats.js';
import type { Changes, TxState, View } from '../../pool/index.js';
import { ApiError } from '../errors.js';
import type { Limits } from '../limits.js';
import { Finder } from '../lookup/finder.js';
import type { Past } from '../lookup/past.js';
import type { ApiOptions, Chain } from '../options.js';
import { Quota } from '../quota.js';
import { type Goal, verdictOf } from './verdict.js';
import { Waiter } from './waiter.js';

/** The calls that cannot be answered at once: they wait for a transaction's fate, or for the Ethereum node. */
export class Waits {
  readonly stop: () => void;
  private readonly view: View;
  private readonly chain: Chain;
  private readonly finder: Finder;
  private readonly quota: Quota;
  private readonly waiters = new Map<string, Set<Waiter>>();
  private lastBlock: string | null = null;
  private historyId: string | undefined;
  /** The head and the finalized block at the last review. */
  private reviewedAt = '';

  constructor(
    { pool, chain, history }: Pick<ApiOptions, 'pool' | 'chain' | 'history'>,
    past: Past,
    private readonly limits: Limits,
  ) {
    this.view = pool.view;
    this.chain = chain;
    // Waits are bounded by their number, so they ask the Ethereum node outside the rate limit.
    this.finder = new Finder(pool.view, past, (hash) => chain.findMined(hash));
    this.historyId = history()?.id;
    this.quota = new Quota('waiting calls', limits.waitingCalls);
    this.stop = pool.subscribe((changes) => this.review(changes, history()?.id));
  }

  async forTx(goal: Goal, timeout: number, signal: AbortSignal): Promise<TxState> {
    const { hash, confirmations, final } = goal;
    const known = this.view.get(hash);
    const verdict = known && verdictOf(goal, this.view, known, null);
    if (verdict) return verdict;
    const depth = `${confirmations} deep${final ? ' and final' : ''}`;
    const tooLate = `the transaction was neither dropped nor confirmed ${depth} within ${formatDuration(timeout)}`;
    return this.wait(timeout, tooLate, signal, (answer) => {
      const waiter = new Waiter(goal, this.view, this.finder, answer);
      const others = this.waiters.get(hash) ?? new Set();
      this.waiters.set(hash, others.add(waiter));
      waiter.check();
      return () => {
        waiter.stop();
        if (others.delete(waiter) && others.size === 0) this.waiters.delete(hash);
      };
    });
  }

  forNextNonce(address: string, signal: AbortSignal): Promise<number> {
    const noAnswer = "the Ethereum node did not give the account's nonce";
    return this.wait(this.limits.lookUpTime, noAnswer, signal, (answer, giveUp) => {
      this.chain.nextNonceOf(address).then(answer, giveUp);
      return () => {};
    });
  }

  /** `begin` returns its own clean-up. */
  private async wait<T>(
    timeout: number,
    message: string,
    signal: AbortSignal,
    begin: (answer: (value: T) => void, giveUp: () => void) => () => void,
  ): Promise<T> {
    signal.throwIfAborted();
    const cleanUps = [this.quota.take()];
    try {
      return await new Promise<T>((resolve, reject) => {
        const giveUp = () => reject(new ApiError('TIMEOUT', message));
        const timer = setTimeout(giveUp, timeout);
        signal.addEventListener('abort', giveUp);
        cleanUps.push(
          () => clearTimeout(timer),
          () => signal.removeEventListener('abort', giveUp),
          begin(resolve, giveUp),
        );
      });
    } finally {
      for (const cleanUp of cleanUps) cleanUp();
    }
  }

  private review({ events, saved, block }: Changes, historyId: string | undefined): void {
    const skippedBlocks = block !== null && block.parentHash !== this.lastBlock;
    // History opens after the API does, and may know what a wait has already looked for.
    const isAllInDoubt = skippedBlocks || historyId !== this.historyId;
    this.historyId = historyId;
    if (block !== null) this.lastBlock = block.hash;
    if (this.waiters.size === 0) return;

    const chainNow = `${this.view.head?.hash} ${this.view.finalized}`;
    const hasChainMoved = chainNow !== this.reviewedAt;
    this.reviewedAt = chainNow;
    const everyone = () => [...this.waiters.values()].flatMap((waiters) => [...waiters]);
    const named = [...events, ...saved].flatMap(({ state }) => [...(this.waiters.get(state.tx.hash) ?? [])]);
    for (const waiter of isAllInDoubt ? everyone() : named) waiter.doubt();
    for (const waiter of isAllInDoubt || hasChainMoved ? everyone() : named) waiter.check();
  }
}
