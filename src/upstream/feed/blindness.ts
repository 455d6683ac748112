import { type Changes, LOCAL } from '../../pool/index.js';
import { hasSlot, type Tx } from '../../tx/index.js';
import type { Context } from '../context.js';
import { Loop } from '../loop.js';

/** With even half of all transactions sent privately, this many in a row is one chance in a million. */
const FEWEST_UNSEEN = 20;
/** One block may be a builder's own. */
const FEWEST_BLOCKS = 3;
/** A block can come before the poll that tells of its transactions. */
const PERIODS_OF_PATIENCE = 10;

export const blindSentence = (unseen: number): string =>
  `The Ethereum node's pool showed none of the last ${unseen} ordinary transactions that were mined, so they are seen ` +
  'only once they are in a block. The chain may have no public mempool, as on most rollups, or the endpoint may hide it.';

/**
 * The transactions of a block that could have waited in a pool. A chain's own are unsigned, of its own type, or free.
 * A development chain mines each transaction at once in a block of its own, and only a feed can show that one earlier.
 */
export function ordinaryOf(txs: readonly Tx[], hasFeed: boolean): Tx[] {
  if (txs.length === 1 && !hasFeed) return [];
  return txs.filter((tx) => hasSlot(tx) && tx.maxFeePerGas > 0n);
}

export interface BlindnessOptions {
  readonly isOnline: () => boolean;
  readonly hasFeed: () => boolean;
  /** None of a block's ordinary transactions had shown. `isBlind` is false while they may all have been private. */
  readonly onUnseenBlock: (isBlind: boolean) => void;
}

/** Reports an Ethereum node that mines ordinary transactions and never shows one before. */
export class Blindness {
  /** What has been mined since our Ethereum node last showed a transaction. */
  private unseen = { txs: 0, blocks: 0 };
  private periodsBlind = 0;

  constructor(
    private readonly context: Context,
    private readonly options: BlindnessOptions,
  ) {}

  private get isBeyondChance(): boolean {
    return this.unseen.txs >= FEWEST_UNSEEN && this.unseen.blocks >= FEWEST_BLOCKS;
  }

  async run(): Promise<void> {
    const { pool, pollingPeriod: period, signal } = this.context;
    const unsubscribe = pool.subscribe((changes) => this.take(changes));
    await new Loop({ period, signal, round: async () => this.judge(), onFailure: () => undefined }).run();
    unsubscribe();
  }

  sawTransaction(): void {
    if (this.unseen.blocks === 0) return;
    this.unseen = { txs: 0, blocks: 0 };
    this.periodsBlind = 0;
    this.context.problems.clear('blind');
  }

  private take({ localHoldings, block, isBackfill }: Changes): void {
    if (localHoldings.some(({ kind }) => kind === 'held')) this.sawTransaction();
    // Nobody was looking when the blocks of an outage were mined.
    if (block === null || isBackfill || !this.options.isOnline()) return;
    const txs = block.txs.map(({ tx }) => tx);
    const ordinary = ordinaryOf(txs, this.options.hasFeed());
    if (ordinary.some(({ hash }) => this.wasShown(hash))) this.sawTransaction();
    else if (ordinary.length > 0) {
      this.unseen.txs += ordinary.length;
      this.unseen.blocks++;
      this.options.onUnseenBlock(this.isBeyondChance);
    }
  }

  private wasShown(hash: string): boolean {
    const { pool } = this.context;
    return pool.holds(LOCAL, hash) || (pool.view.get(hash)?.sightings.some(({ source }) => source === LOCAL) ?? false);
  }

  private judge(): undefined {
    const { txs, blocks } = this.unseen;
    if (blocks === 0 || !this.options.isOnline()) return;
    const isLong = ++this.periodsBlind >= PERIODS_OF_PATIENCE;
    if (isLong && this.isBeyondChance) this.context.problems.raise('blind', blindSentence(txs));
  }
}
