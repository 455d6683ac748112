import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Context } from '../context.js';
import { Loop } from '../loop.js';
import { slicesOf } from '../pacing.js';
import { isRefusal, readList } from '../rpc/index.js';
import { installPendingFilter } from './subscribe.js';

/** How often an endpoint without filters is tried again, in polling periods. */
const PERIODS_BETWEEN_PROBES = 60;
/** Behind a load balancer each new filter may be unknown to the next request, and then there is no feed. */
const FAILURES_TO_GIVE_UP = 3;
/** A restart may leave no trace at all, so a filter that has been quiet for this long is replaced anyway. */
const EMPTY_POLLS_TO_RENEW = 10;
const ANNOUNCEMENTS_PER_TURN = 400;

export interface FilterFeedOptions {
  readonly isNeeded: () => boolean;
  readonly onTransaction: (announced: unknown) => void;
}

/**
 * Polls a pending transaction filter, which stands in for the WebSocket feed. Older Erigon answers an empty list for a
 * filter that it has forgotten, so the filter is replaced whenever that may have happened.
 */
export class FilterFeed {
  readonly loop: Loop;
  /** Whether polls of the filter are being answered. */
  isWorking = false;
  /** Since when no announcement can have been lost, by `performance.now`. */
  unbrokenSince = Infinity;
  private id: unknown = null;
  private wasCutOff = false;
  private hasMissed = false;
  private emptyPolls = 0;
  /** The count of broken connections before the last poll. */
  private breaks = 0;

  constructor(
    private readonly context: Context,
    private readonly options: FilterFeedOptions,
  ) {
    this.loop = new Loop({
      period: context.pollingPeriod,
      signal: context.signal,
      round: () => this.round(),
      onFailure: (_error, failures) => {
        this.cutOff();
        if (failures >= FAILURES_TO_GIVE_UP) this.isWorking = false;
      },
    });
  }

  /** The Ethereum node has been out of reach. */
  cutOff(): void {
    this.wasCutOff = true;
    this.unbrokenSince = Infinity;
  }

  /** A snapshot has found a transaction that the filter has not brought yet. */
  missed(): void {
    this.hasMissed = true;
  }

  private async round(): Promise<number | undefined> {
    const { rpc, pollingPeriod } = this.context;
    if (!this.options.isNeeded()) {
      await this.retire();
      return undefined;
    }
    const { breaks } = rpc;
    try {
      if (this.id === null || this.wasCutOff) await this.install();
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (this.id === null) {
        this.isWorking = false;
        return PERIODS_BETWEEN_PROBES * pollingPeriod;
      }
    }
    const isEmpty = (await this.poll(this.id)) === 0;
    this.isWorking = true;
    this.unbrokenSince = Math.min(this.unbrokenSince, performance.now());
    this.emptyPolls = isEmpty ? this.emptyPolls + 1 : 0;
    const isInDoubt = this.hasMissed || rpc.breaks > this.breaks || this.emptyPolls >= EMPTY_POLLS_TO_RENEW;
    this.hasMissed = false;
    this.breaks = breaks;
    if (isEmpty && isInDoubt) await this.install().catch((error) => (isRefusal(error) ? null : Promise.reject(error)));
    return undefined;
  }

  /** The filter before is read once more after the new one stands, so that nothing falls between them. */
  private async install(): Promise<void> {
    const old = this.id;
    this.emptyPolls = 0;
    this.id = await installPendingFilter(this.context.rpc);
    this.wasCutOff = false;
    // A client that counts its filters may give the same id again after a restart.
    if (old !== null && old !== this.id) await this.drain(old).catch(() => undefined);
  }

  /** Resolves to the number of announcements. */
  private async poll(id: unknown): Promise<number> {
    const reply = await this.context.rpc.call('eth_getFilterChanges', id).catch((error: unknown) => {
      // It has expired, or the Ethereum node has restarted.
      if (isRefusal(error) && id === this.id) this.id = null;
      throw error;
    });
    const changes = readList("the filter's changes", reply ?? []);
    for (const slice of slicesOf(changes, ANNOUNCEMENTS_PER_TURN)) {
      for (const announced of slice) this.options.onTransaction(announced);
      await yieldToLoop();
    }
    return changes.length;
  }

  private async drain(id: unknown): Promise<void> {
    await this.poll(id);
    await this.context.rpc.batch([['eth_uninstallFilter', id]]);
  }

  /** The last poll covers the time until the WebSocket took over. */
  private async retire(): Promise<void> {
    this.isWorking = false;
    this.unbrokenSince = Infinity;
    if (this.id === null) return;
    await this.drain(this.id);
    this.id = null;
  }
}
