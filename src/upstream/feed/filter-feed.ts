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
const ANNOUNCEMENTS_PER_TURN = 400;

export interface FilterFeedOptions {
  readonly isNeeded: () => boolean;
  readonly onTransaction: (announced: unknown) => void;
}

/** Polls a pending transaction filter, which stands in for the WebSocket feed. */
export class FilterFeed {
  readonly loop: Loop;
  /** Whether polls of the filter are being answered. */
  isWorking = false;
  private id: unknown = null;

  constructor(
    private readonly context: Context,
    private readonly options: FilterFeedOptions,
  ) {
    this.loop = new Loop({
      period: context.pollingPeriod,
      signal: context.signal,
      round: () => this.round(),
      onFailure: (_error, failures) => {
        if (failures >= FAILURES_TO_GIVE_UP) this.isWorking = false;
      },
    });
  }

  private async round(): Promise<number | undefined> {
    const { rpc, pollingPeriod } = this.context;
    if (!this.options.isNeeded()) {
      await this.retire();
      return undefined;
    }
    try {
      this.id ??= await installPendingFilter(rpc);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.isWorking = false;
      return PERIODS_BETWEEN_PROBES * pollingPeriod;
    }
    await this.poll();
    this.isWorking = true;
    return undefined;
  }

  private async poll(): Promise<void> {
    const changes = await this.context.rpc.call('eth_getFilterChanges', this.id).catch((error: unknown) => {
      // It has expired, or the Ethereum node has restarted.
      if (isRefusal(error)) this.id = null;
      throw error;
    });
    for (const slice of slicesOf(readList("the filter's changes", changes ?? []), ANNOUNCEMENTS_PER_TURN)) {
      for (const announced of slice) this.options.onTransaction(announced);
      await yieldToLoop();
    }
  }

  /** The last poll covers the time until the WebSocket took over. */
  private async retire(): Promise<void> {
    this.isWorking = false;
    if (this.id === null) return;
    await this.poll();
    await this.context.rpc.batch([['eth_uninstallFilter', this.id]]);
    this.id = null;
  }
}
