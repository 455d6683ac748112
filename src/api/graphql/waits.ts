import { formatDuration } from '../../common/formats.js';
import { depthOf } from '../../events/index.js';
import type { Changes, MinedTx, TxState, View } from '../../pool/index.js';
import { ApiError } from '../errors.js';
import type { Limits } from '../limits.js';
import type { ApiOptions, Chain } from '../options.js';
import { Quota } from '../quota.js';

interface Waiter {
  readonly hash: string;
  readonly confirmations: number;
  readonly answer: (state: TxState) => void;
  /** While the view does not know it, the Ethereum node is asked once the head reaches this. */
  askAt: number;
  isAsking: boolean;
}

/** The calls that cannot be answered at once: they wait for a transaction's fate, or for the Ethereum node. */
export class Waits {
  readonly stop: () => void;
  private readonly view: View;
  private readonly chain: Chain;
  private readonly quota: Quota;
  private readonly waiters = new Map<string, Set<Waiter>>();
  private lastBlock: string | null = null;

  constructor(
    { pool, chain }: Pick<ApiOptions, 'pool' | 'chain'>,
    private readonly limits: Limits,
  ) {
    this.view = pool.view;
    this.chain = chain;
    this.quota = new Quota('waiting calls', limits.waitingCalls);
    this.stop = pool.subscribe((changes) => this.review(changes));
  }

  /** Resolves once the transaction is confirmed that deep, or dropped. */
  async forTx(hash: string, confirmations: number, timeout: number, signal: AbortSignal): Promise<TxState> {
    const known = this.view.get(hash);
    if (known !== undefined && this.isSettled(known, confirmations)) return known;
    const tooLate = `the transaction was neither dropped nor confirmed ${confirmations} deep within ${formatDuration(timeout)}`;
    return this.wait(timeout, tooLate, signal, (answer) => {
      const waiter = { hash, confirmations, answer, askAt: -1, isAsking: false };
      const others = this.waiters.get(hash) ?? new Set();
      this.waiters.set(hash, others.add(waiter));
      this.check(waiter);
      return () => others.delete(waiter) && others.size === 0 && this.waiters.delete(hash);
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

  private review({ events, block }: Changes): void {
    if (block === null) {
      if (this.waiters.size === 0) return;
      for (const { state } of events) for (const waiter of this.waiters.get(state.tx.hash) ?? []) this.check(waiter);
      return;
    }
    const skippedBlocks = block.parentHash !== this.lastBlock;
    this.lastBlock = block.hash;
    for (const waiters of this.waiters.values()) {
      for (const waiter of waiters) {
        if (skippedBlocks) waiter.askAt = -1;
        this.check(waiter);
      }
    }
  }

  private check(waiter: Waiter): void {
    const state = this.view.get(waiter.hash);
    if (state === undefined) {
      if (!waiter.isAsking && (this.view.head?.number ?? -1) >= waiter.askAt) void this.ask(waiter);
    } else if (this.isSettled(state, waiter.confirmations)) waiter.answer(state);
    // Should the view forget it, only the Ethereum node will know.
    else waiter.askAt = -1;
  }

  /** For a transaction that was mined before the view's memory. A failure leaves it to be asked at the next block. */
  private async ask(waiter: Waiter): Promise<void> {
    waiter.isAsking = true;
    const mined = await this.chain.findMined(waiter.hash).catch(() => undefined);
    waiter.isAsking = false;
    if (mined === undefined || this.view.get(waiter.hash) !== undefined) return;
    // One that is not deep enough is asked for again when it would be, since a reorg may have moved it by then.
    waiter.askAt = mined === null ? Infinity : mined.inclusion.blockNumber + waiter.confirmations - 1;
    const state = mined && this.stateOf(mined);
    if (state !== null && this.isSettled(state, waiter.confirmations)) waiter.answer(state);
  }

  private isSettled({ status, inclusion }: TxState, confirmations: number): boolean {
    if (status === 'dropped') return true;
    return inclusion !== null && depthOf(inclusion.blockNumber, this.view.head) >= confirmations;
  }

  private stateOf({ tx, inclusion }: MinedTx): TxState {
    return {
      tx,
      status: 'confirmed',
      inclusion,
      final: inclusion.blockNumber <= this.view.finalized,
      sightings: [],
      queuedAt: null,
      queuedUntil: null,
      pendingAt: null,
      pendingUntil: null,
      settledAt: null,
      replaces: null,
      replacedBy: null,
      dropReason: null,
      spentIn: null,
      lowestBaseFee: null,
      revision: null,
    };
  }
}
