import { blockAfter, GWEI } from '../../support/txs.js';
import { nextNonceIn, TXS } from '../chain.js';
import { addDeposits } from './deposits.js';

const FINALITY = 4;
/** At the higher one, the cheaper rival of each slot tips only half a Gwei. */
const BASE_FEES = [GWEI, 9n * GWEI + GWEI / 2n];

/** A chain that finalizes, whose base fee moves, and that can go back to a branch that it had left. */
export class FinalizingChain {
  blocks = [];
  finalized = 0;
  /** Every block on any branch by hash, with when it was made. */
  all = new Map();
  /** The hashes of the blocks that have been off the chain. */
  everLost = new Set();
  everMined = new Set();
  #left = null;

  constructor({ random, network, hasDeposits }) {
    Object.assign(this, { random, network, hasDeposits });
    this.mine(0);
  }

  mine(tries = this.random.below(10)) {
    const { random, blocks, all } = this;
    const txs = [];
    for (; tries > 0; tries--) {
      const tx = random.pick(TXS);
      const nonce = nextNonceIn(blocks, tx.from) + txs.filter(({ from }) => from === tx.from).length;
      if (tx.nonce === nonce) txs.push(tx);
    }
    const block = blockAfter(blocks.at(-1) ?? null, txs, { fork: all.size, nextBaseFee: random.pick(BASE_FEES) });
    if (this.hasDeposits) addDeposits(block, random);
    for (const { hash } of txs) this.everMined.add(hash);
    all.set(block.hash, { block, madeAt: this.network.now });
    this.blocks = [...blocks, block];
    this.finalized = Math.max(this.finalized, block.number - FINALITY);
  }

  reorg() {
    const { random, blocks } = this;
    const left = this.#left;
    const goesBack = left?.[this.finalized - 1] === blocks[this.finalized - 1] && left !== null && random.chance(0.4);
    this.blocks = goesBack ? left : blocks.slice(0, Math.max(1, this.finalized, blocks.length - 1 - random.below(3)));
    this.#left = blocks;
    for (const block of blocks) if (!this.blocks.includes(block)) this.everLost.add(block.hash);
    const length = blocks.length + random.below(2);
    if (!goesBack) this.mine();
    while (this.blocks.length < length) this.mine();
  }
}
