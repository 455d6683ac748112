import type { Context } from '../context.js';
import { isObject, isRefusal } from '../rpc/index.js';
import { type Header, readHeader } from './headers.js';

/** For a chain without the `finalized` tag: two epochs, which is as soon as mainnet finalizes. */
export const FALLBACK_CONFIRMATIONS = 64;

/** Tells the pool which blocks are final. */
export class Finality {
  /** Once the tag has worked, its absence means that the chain is not finalizing, and counting blocks would lie. */
  private hasTag = false;
  private hasFallenBack = false;
  /** What the tag named last, which may have been ahead of our head. */
  private tagged: Header | null = null;

  constructor(
    private readonly context: Context,
    private readonly confirmations: number | null,
  ) {}

  /** Call it when our chain is level with the Ethereum node's. */
  async update(): Promise<void> {
    if (this.confirmations !== null) {
      this.finalizeByDepth(this.confirmations);
      return;
    }
    const [outcome] = await this.context.rpc.batch([['eth_getBlockByNumber', 'finalized', false]]);
    if (outcome === null || isRefusal(outcome)) {
      if (!this.hasTag) this.fallBack();
    } else if (!(outcome instanceof Error) && isObject(outcome)) {
      this.hasTag = true;
      this.finalizeTagged();
      this.tagged = readHeader(outcome);
      this.finalizeTagged();
    }
  }

  private finalizeTagged(): void {
    const { pool } = this.context;
    const { tagged } = this;
    if (tagged === null || tagged.number > (pool.view.head?.number ?? -1)) return;
    const ours = pool.blockAt(tagged.number);
    if (ours === undefined || ours.hash === tagged.hash) this.finalize(tagged.number);
    this.tagged = null;
  }

  private fallBack(): void {
    if (!this.hasFallenBack) {
      this.context.log.info(
        `The chain names no finalized block, so ${FALLBACK_CONFIRMATIONS} confirmations count as final. Set Confirmations to change that.`,
      );
    }
    this.hasFallenBack = true;
    this.finalizeByDepth(FALLBACK_CONFIRMATIONS);
  }

  /** The block itself is its first confirmation. */
  private finalizeByDepth(confirmations: number): void {
    const { head } = this.context.pool.view;
    if (head !== null) this.finalize(Math.min(head.number, head.number - confirmations + 1));
  }

  private finalize(number: number): void {
    const { pool } = this.context;
    if (number > pool.view.finalized) pool.finalize(number, Date.now());
  }
}
