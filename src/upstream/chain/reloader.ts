import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import type { BlockReader } from './block-reader.js';

/** Brings back the transactions of blocks that the pool had no room for, when their finality or loss must be told. */
export class Reloader {
  constructor(
    private readonly context: Context,
    private readonly blocks: BlockReader,
  ) {}

  /** Throws if a block can be had neither from history nor from the Ethereum node. */
  async finalize(number: number): Promise<void> {
    const { pool, signal } = this.context;
    while (number > pool.view.finalized && !signal.aborted) {
      pool.finalize(number, Date.now());
      const unloaded = pool.memory.firstUnloaded(pool.view.finalized + 1, number);
      if (unloaded === undefined) return;
      await this.reload(unloaded);
    }
  }

  /** For a rewind. What cannot be had is left out, and the pool tells that as a gap. */
  async reloadAbove(number: number): Promise<void> {
    const { memory } = this.context.pool;
    for (let head = memory.firstUnloaded(number + 1, Infinity); head !== undefined; ) {
      await this.reload(head).catch(() => undefined);
      head = memory.firstUnloaded(head.number + 1, Infinity);
    }
  }

  private async reload(head: Head): Promise<void> {
    const { pool, archive } = this.context;
    await archive.whenRoom();
    await yieldToLoop();
    const saved = await archive.settledIn({ blockNumber: head.number, blockHash: head.hash }).catch(() => null);
    pool.memory.reload(head, saved ?? (await this.blocks.read(head.hash)), Date.now());
  }
}
