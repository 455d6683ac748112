import pLimit from 'p-limit';
import { messageOf } from '../../common/errors.js';
import { type HistoryReader, RecentHistory } from '../../events/index.js';
import { inTime } from '../in-time.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import { Quota } from '../quota.js';

/** Reads under way at once. The store also has events to write. */
const CONCURRENCY = 16;

export interface Reading<T> {
  readonly value: T;
  /** After `failure` the value is from memory too, but the disk may have more. */
  readonly from: 'disk' | 'memory' | 'failure';
}

/** Reads history from disk, or else from the log in memory. */
export class Past {
  private readonly recent: RecentHistory;
  private readonly reads: Quota;
  private readonly inTurn = pLimit(CONCURRENCY);
  private isFailing = false;

  constructor(
    private readonly options: Pick<ApiOptions, 'events' | 'history' | 'log'>,
    private readonly limits: Limits,
  ) {
    this.recent = new RecentHistory(options.events);
    this.reads = new Quota('reads of history', limits.historyReads);
  }

  /** The answer covers all that had happened when it was asked for. */
  async read<T>(ask: (reader: HistoryReader) => Promise<T>): Promise<Reading<T>> {
    const release = this.reads.take();
    try {
      const reading = await inTime(this.limits.historyTime, this.readDisk(ask));
      this.isFailing = false;
      return reading ?? { value: await ask(this.recent), from: 'memory' };
    } catch (error) {
      if (!this.isFailing) this.options.log.warn(`History cannot be read, so queries use memory: ${messageOf(error)}`);
      this.isFailing = true;
      return { value: await ask(this.recent), from: 'failure' };
    } finally {
      release();
    }
  }

  /** Null if there is no history on disk. */
  private async readDisk<T>(ask: (reader: HistoryReader) => Promise<T>): Promise<Reading<T> | null> {
    const { historyTime } = this.limits;
    const deadline = performance.now() + historyTime;
    await this.options.events.whenTold();
    const reader = this.options.history();
    if (reader === null) return null;
    // A read that hangs gives up its turn, and one whose caller has given up is not begun.
    const value = await this.inTurn(() => {
      if (performance.now() >= deadline) throw new Error('too many reads are waiting');
      return inTime(historyTime, ask(reader));
    });
    return { value, from: 'disk' };
  }
}
