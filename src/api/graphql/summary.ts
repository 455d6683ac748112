import { formatTime } from '../../common/formats.js';
import type { Head, TipBucket, View } from '../../pool/index.js';
import type { ApiOptions } from '../options.js';

const SAMPLE_PERIOD = 5000;
/** Half an hour. The oldest goes. */
const MAX_SAMPLES = 360;
/** Blocks whose sizes are kept, since a reorg can make an earlier one the head. The oldest goes. */
const MAX_BLOCKS = 128;

/** The spread of tips reads the whole pending pool, so a large one is read at most this often, whoever asks. */
const TIPS_PERIOD = 2000;
const SMALL_POOL = 5000;

interface Sample {
  readonly at: string;
  readonly pending: number;
  readonly queued: number;
}

/** What a dashboard shows of the node as a whole. */
export class Summary {
  readonly stop: () => void;
  private readonly view: View;
  private readonly status: ApiOptions['status'];
  private readonly history: Sample[] = [];
  private readonly txCounts = new Map<string, number>();
  private tips: { at: number; buckets: TipBucket[] } | null = null;

  constructor({ pool, status }: Pick<ApiOptions, 'pool' | 'status'>) {
    this.view = pool.view;
    this.status = status;
    const timer = setInterval(() => this.sample(), SAMPLE_PERIOD).unref();
    const unsubscribe = pool.subscribe(({ block }) => {
      if (block === null) return;
      this.txCounts.set(block.hash, block.txs.length);
      const [oldest] = this.txCounts.keys();
      if (oldest !== undefined && this.txCounts.size > MAX_BLOCKS) this.txCounts.delete(oldest);
    });
    this.stop = () => {
      clearInterval(timer);
      unsubscribe();
    };
  }

  /** GraphQL's `Summary`, but for `tips`. */
  now(): object {
    const { healthy, syncing, problems, chainId } = this.status();
    const { head } = this.view;
    const block = head && this.describe(head);
    return { ...this.sizes(), healthy, syncing, problems, chainId: chainId?.toString(), block, history: this.history };
  }

  tipSpread(): object[] {
    const at = performance.now();
    if (this.tips === null || at - this.tips.at >= TIPS_PERIOD || this.view.size('pending') <= SMALL_POOL) {
      this.tips = { at, buckets: this.view.tipSpread() };
    }
    return this.tips.buckets.map(({ min, max, count }) => ({ min: min?.toString(), max: max?.toString(), count }));
  }

  private describe(head: Head): object {
    return {
      number: String(head.number),
      hash: head.hash,
      time: formatTime(head.time),
      baseFee: String(head.baseFee),
      nextBaseFee: String(head.nextBaseFee),
      gasUsed: String(head.gasUsed),
      gasLimit: String(head.gasLimit),
      txCount: this.txCounts.get(head.hash) ?? 0,
    };
  }

  private sizes() {
    return { pending: this.view.size('pending'), queued: this.view.size('queued') };
  }

  private sample(): void {
    this.history.push({ at: formatTime(Date.now()), ...this.sizes() });
    if (this.history.length > MAX_SAMPLES) this.history.shift();
  }
}
