import type { EngineBlock } from '../../devnet/engine.js';
import type { Geth } from './geth.js';

const FIRST_FILLING_MS = 100;
const LONGEST_FILLING_MS = 30_000;
const FINALITY_DEPTH = 2;

/** Geths that import the same blocks. Another one builds them, so that none of the first pays for that. */
export class GethChain {
  private readonly blocks: EngineBlock[];

  constructor(
    private readonly builder: Geth,
    private readonly followers: readonly Geth[],
    private readonly genesis: EngineBlock,
  ) {
    this.blocks = [genesis];
  }

  /** Mines exactly these signed transactions. */
  async mine(raws: readonly string[], time = Date.now()): Promise<void> {
    await this.builder.send(raws);
    await this.builder.holds({ pending: raws.length, queued: 0 });
    const block = await this.build(raws.length, time);
    this.blocks.push(block);
    for (const { engine } of [this.builder, ...this.followers]) {
      await engine.receive(block);
      await engine.choose(block, this.below(FINALITY_DEPTH));
    }
  }

  /** geth gives an empty block until it has finished a full one, so this waits longer each time. */
  private async build(count: number, time: number): Promise<EngineBlock> {
    for (let filling = FIRST_FILLING_MS; filling < LONGEST_FILLING_MS; filling *= 2) {
      const block = await this.builder.engine.build(this.below(0), this.below(FINALITY_DEPTH), filling, time);
      if (block.payload.transactions.length === count) return block;
    }
    throw new Error(`geth does not put all ${count} transactions in a block`);
  }

  private below(depth: number): EngineBlock {
    return this.blocks.at(-1 - depth) ?? this.genesis;
  }
}
