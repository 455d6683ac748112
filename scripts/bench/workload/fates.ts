import { Random } from './random.js';

/** How a transaction's wait ends. */
export interface Fate {
  readonly hash: string;
  /** It ends with this block after its arrival, counting from 1. */
  readonly blocks: number;
  readonly isMined: boolean;
}

/** Modelled on mainnet's public transactions, and not measured. */
const KINDS = [
  { share: 0.8, fewest: 1, most: 1, isMined: true },
  { share: 0.12, fewest: 2, most: 4, isMined: true },
  { share: 0.06, fewest: 5, most: 12, isMined: true },
  { share: 0.02, fewest: 1, most: 4, isMined: false },
];

/** The transactions that are waiting, and the block with which each one's wait ends. */
export class Fates {
  private readonly random: Random;
  private waiting: Fate[] = [];

  constructor(seed: string) {
    this.random = new Random(`${seed} fates`);
  }

  add(hash: string): void {
    let rest = this.random.fraction();
    for (const { share, fewest, most, isMined } of KINDS) {
      rest -= share;
      if (rest >= 0) continue;
      this.waiting.push({ hash, isMined, blocks: fewest + this.random.below(most - fewest + 1) });
      return;
    }
  }

  /** Those whose wait ends with the next block. The `last` block ends every wait. */
  nextBlock(last = false): Fate[] {
    const ended = this.waiting.filter(({ blocks }) => last || blocks === 1);
    this.waiting = last
      ? []
      : this.waiting.flatMap((fate) => (fate.blocks > 1 ? { ...fate, blocks: fate.blocks - 1 } : []));
    return ended;
  }
}
