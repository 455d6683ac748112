import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { backOff } from '../common/back-off.js';
import { messageOf } from '../common/errors.js';
import type { Head } from '../pool/index.js';
import type { Fees, FollowedPool } from './fees.js';
import { type BlockTips, PERCENTILES } from './floor.js';
import { BLOCKS_TO_LEARN } from './forecast.js';
import { type Anchor, recordUpTo } from './record.js';
import { RecordFile } from './record-file.js';

/** A crash loses the scores of this long at most. */
const SAVE_PERIOD = 300_000;
const FIRST_WAIT = 100;
const LONGEST_WAIT = 5_000;

interface Chain {
  feeHistory(wanted: { newest: number; count: number; percentiles: readonly number[] }): AsyncIterable<BlockTips[]>;
  /** Null if the Ethereum node has no such block. */
  hashAt(number: number): Promise<string | null>;
  status(): { readonly healthy: boolean };
}

interface KeeperOptions {
  readonly fees: Fees;
  readonly pool: FollowedPool;
  readonly chain: Chain;
  readonly dataDir: string;
  readonly log: Logger;
  readonly savePeriod?: number;
}

/** Gives the advice a past, from the chain and from the last run, and saves it for the next. Nothing waits for it. */
export class FeeKeeper {
  readonly #stopping = new AbortController();
  /** Set once the last run's record is dealt with, so that it is never replaced unread. */
  #file: RecordFile | null = null;
  #timer: NodeJS.Timeout | undefined;
  #saving = Promise.resolve();
  #savedAt: Anchor | undefined;

  constructor(private readonly options: KeeperOptions) {}

  /** Resolves when both the chain's history and the last run's record have been tried. */
  async start(chainId: bigint): Promise<void> {
    const { dataDir, log, savePeriod = SAVE_PERIOD } = this.options;
    this.#timer = setInterval(() => this.#save(), savePeriod).unref();
    await Promise.all([this.#seed(), this.#restore(new RecordFile(dataDir, chainId, log))]);
  }

  stop(): Promise<void> {
    this.#stopping.abort();
    clearInterval(this.#timer);
    return this.#save();
  }

  /** Later blocks than the first head are read whole, so only those up to it are asked for. */
  async #seed(): Promise<void> {
    const { fees, chain, log } = this.options;
    const head = await this.#headWhen(() => true);
    if (head === null) return;
    let learnt = 0;
    try {
      const wanted = { newest: head.number, count: BLOCKS_TO_LEARN, percentiles: PERCENTILES };
      for await (const blocks of chain.feeHistory(wanted)) {
        fees.seed(blocks);
        learnt += blocks.length;
      }
      log.debug(`The fee advice has learnt from ${learnt} past blocks`);
    } catch (error) {
      if (this.#stopping.signal.aborted) return;
      log.info(`The fee advice has ${learnt} past blocks to start from, and learns as more come: ${messageOf(error)}`);
    }
  }

  async #restore(file: RecordFile): Promise<void> {
    const { signal } = this.#stopping;
    const record = await file.load();
    for (let failures = 1; record !== null; failures++) {
      if (signal.aborted) return;
      const shared = await this.#lastShared(record.anchors).catch(() => 'unknown' as const);
      if (shared === 'unknown') {
        await delay(backOff(failures, FIRST_WAIT, LONGEST_WAIT), undefined, { signal }).catch(() => undefined);
        continue;
      }
      if (shared === 'none') file.warnUnused('the chain has none of its blocks, and may have been reset');
      else this.options.fees.restore(recordUpTo(record, shared));
      break;
    }
    this.#file = file;
  }

  /** The number of the latest anchor that is on the chain. An Ethereum node that is behind cannot tell yet. */
  async #lastShared(anchors: readonly Anchor[]): Promise<number | 'none' | 'unknown'> {
    const { chain } = this.options;
    const newest = anchors.at(-1)?.number ?? 0;
    if ((await this.#headWhen(({ number }) => number >= newest || chain.status().healthy)) === null) return 'unknown';
    for (const { number, hash } of anchors.toReversed()) {
      const found = await chain.hashAt(number);
      if (found === hash) return number;
      if (found === null && !chain.status().healthy) return 'unknown';
    }
    return 'none';
  }

  /** Null if this is stopped first. */
  #headWhen(holds: (head: Head) => boolean): Promise<Head | null> {
    const { pool } = this.options;
    const { signal } = this.#stopping;
    return new Promise((resolve) => {
      const check = (): void => {
        const { head } = pool.view;
        if (!signal.aborted && (head === null || !holds(head))) return;
        unsubscribe();
        signal.removeEventListener('abort', check);
        resolve(signal.aborted ? null : head);
      };
      const unsubscribe = pool.subscribe(check);
      signal.addEventListener('abort', check);
      check();
    });
  }

  /** One write at a time, and none unless the chain has moved and there is a score to keep. */
  #save(): Promise<void> {
    this.#saving = this.#saving.then(async () => {
      const { record } = this.options.fees;
      const newest = record.anchors.at(-1);
      if (newest === this.#savedAt || record.scores.length + record.inclusions.length === 0) return;
      if (await this.#file?.save(record)) this.#savedAt = newest;
    });
    return this.#saving;
  }
}
