import type { Context } from '../context.js';
import { isObject, isRefusal, unwrap } from '../rpc/index.js';
import { type Header, readHeader } from './headers.js';
import type { Reloader } from './reloader.js';

/** For a chain without the `finalized` tag: two epochs, which is as soon as mainnet finalizes. */
export const FALLBACK_CONFIRMATIONS = 64;

/** Tells the pool which blocks are final. */
export class Finality {
  private hasFallenBack = false;
  /** What the tag named last, which may have been ahead of our head. */
  private tagged: Header | null = null;

  constructor(
    private readonly context: Context,
    private readonly confirmations: number | null,
    private readonly reloader: Reloader,
  ) {}

  /** The highest block that is final while `tip` is the head, or less than 0 if none is. */
  async finalAt(tip: Header): Promise<number> {
    if (this.confirmations !== null) return tip.number - this.confirmations + 1;
    const [outcome] = await this.context.rpc.batch([['eth_getBlockByNumber', 'finalized', false]]);
    const tagged = isRefusal(outcome) ? null : unwrap(outcome);
    this.context.pool.memory.hasFinalityTag ||= isObject(tagged);
    return isObject(tagged) ? readHeader(tagged).number : tip.number - FALLBACK_CONFIRMATIONS + 1;
  }

  /** Call it when our chain is level with the Ethereum node's. */
  async update(): Promise<void> {
    if (this.confirmations !== null) {
      await this.finalizeByDepth(this.confirmations);
      return;
    }
    const { memory } = this.context.pool;
    const [outcome] = await this.context.rpc.batch([['eth_getBlockByNumber', 'finalized', false]]);
    if (outcome === null || isRefusal(outcome)) {
      // Once the tag has worked, its absence means that the chain is not finalizing, and counting blocks would lie.
      if (!memory.hasFinalityTag) await this.fallBack();
    } else if (!(outcome instanceof Error) && isObject(outcome)) {
      memory.hasFinalityTag = true;
      await this.finalizeTagged();
      this.tagged = readHeader(outcome);
      await this.finalizeTagged();
    }
  }

  private async finalizeTagged(): Promise<void> {
    const { pool } = this.context;
    const { tagged } = this;
    if (tagged === null || tagged.number > (pool.view.head?.number ?? -1)) return;
    const ours = pool.blockAt(tagged.number);
    // A branch that skips the number of the final block is not the final one.
    const isOurs = ours === undefined ? !pool.memory.hasSkipped(tagged.number) : ours.hash === tagged.hash;
    if (isOurs) await this.reloader.finalize(tagged.number);
    this.tagged = null;
  }

  private async fallBack(): Promise<void> {
    if (!this.hasFallenBack) {
      this.context.log.info(
        `The chain names no finalized block, so ${FALLBACK_CONFIRMATIONS} confirmations count as final. Set Confirmations to change that.`,
      );
    }
    this.hasFallenBack = true;
    await this.finalizeByDepth(FALLBACK_CONFIRMATIONS);
  }

  /** The block itself is its first confirmation. */
  private async finalizeByDepth(confirmations: number): Promise<void> {
    const { head } = this.context.pool.view;
    if (head !== null) await this.reloader.finalize(Math.min(head.number, head.number - confirmations + 1));
  }
}
