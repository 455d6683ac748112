import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { isPartial } from '../lookups.js';
import type { BlockReader } from './block-reader.js';
import { LateReceipts } from './late-receipts.js';

/**
 * Sees that the pool has all that it must tell of a block's finality or loss. It brings back the transactions that the
 * pool had no room for, and has finality wait a while for receipts that are late.
 */
export class Reloader {
  private readonly late: LateReceipts;
  /** The highest block that is final, which the pool may not have been told yet. */
  private final = -1;
  private isHeldBack = false;
  private telling: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly blocks: BlockReader,
  ) {
    this.late = new LateReceipts(context, blocks.receipts, async () => {
      if (this.isHeldBack) await this.tellInTurn();
    });
    const unsubscribe = context.pool.subscribe(({ head }) => {
      // A block that takes the place of a final one has yet to become final itself.
      this.final = Math.min(this.final, head?.number ?? -1);
    });
    context.signal.addEventListener('abort', unsubscribe, { once: true });
  }

  /**
   * Throws if a block can be had neither from history nor from the Ethereum node. It does not wait for receipts: from
   * the first block that lacks one, finality follows by itself.
   */
  async finalize(number: number): Promise<void> {
    this.final = Math.max(this.final, Math.min(number, this.context.pool.view.head?.number ?? -1));
    await this.late.ready;
    await this.tellInTurn();
  }

  /** For a rewind. What cannot be had is left out, and the pool tells that as a gap. */
  async reloadAbove(number: number): Promise<void> {
    const { memory } = this.context.pool;
    for (let head = memory.firstUnloaded(number + 1, Infinity); head !== undefined; ) {
      await this.reload(head).catch(() => undefined);
      head = memory.firstUnloaded(head.number + 1, Infinity);
    }
  }

  private tellInTurn(): Promise<void> {
    const told = this.telling.then(() => this.tell());
    this.telling = told.catch(() => undefined);
    return told;
  }

  private async tell(): Promise<void> {
    const { pool, signal } = this.context;
    while (!signal.aborted) {
      const number = Math.min(this.final, this.late.firstAwaited() - 1);
      if (number <= pool.view.finalized) break;
      pool.finalize(number, Date.now());
      const unloaded = pool.memory.firstUnloaded(pool.view.finalized + 1, number);
      if (unloaded === undefined) break;
      await this.reload(unloaded);
    }
    this.isHeldBack = this.final > pool.view.finalized;
  }

  private async reload(head: Head): Promise<void> {
    const { pool, archive } = this.context;
    await archive.whenRoom();
    await yieldToLoop();
    const saved = await archive.settledIn({ blockNumber: head.number, blockHash: head.hash }).catch(() => null);
    const contents = saved ?? (await this.blocks.read(head.hash));
    // Out of memory, they got no late receipts. These are fetched first, since the pool may soon let the block go again.
    const mined = 'txs' in contents ? contents.txs : contents.map(({ state }) => state);
    const lacking = mined
      .filter(({ inclusion }) => inclusion !== null && isPartial(inclusion))
      .map(({ tx }) => tx.hash);
    const outcomes = await this.blocks.outcomesOf(head, lacking);
    pool.memory.reload(head, contents, Date.now());
    const facts = [...outcomes].map(([hash, outcome]) => ({ hash, blockHash: head.hash, time: head.time, ...outcome }));
    if (facts.length > 0) pool.memory.fillIn(facts, Date.now());
  }
}
