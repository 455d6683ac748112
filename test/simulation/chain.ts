import { blockAfter, GWEI, signedTx } from '../support/txs.js';

const SENDERS = 6;
const NONCES = 5;

/** Every transaction that was ever signed in the simulated world: two rivals for each slot. */
export const TXS = Array.from({ length: SENDERS * NONCES * 2 }, (_, index) =>
  signedTx(`sender ${index % SENDERS}`, {
    nonce: Math.floor(index / SENDERS) % NONCES,
    maxFeePerGas: (index < SENDERS * NONCES ? 10n : 20n) * GWEI,
  }),
);

export const slotOf = (tx) => `${tx.from} ${tx.nonce}`;

/** The one chain that all nodes follow, each at its own pace. */
export class Chain {
  blocks = [blockAfter(null)];
  #forks = 0;

  get head() {
    return this.blocks.at(-1);
  }

  mine(random) {
    const txs = [];
    for (let tries = random.below(8); tries > 0; tries--) {
      const tx = random.pick(TXS);
      if (tx.nonce === nextNonceIn([...this.blocks, blockAfter(null, txs)], tx.from)) txs.push(tx);
    }
    this.blocks = [...this.blocks, blockAfter(this.head, txs, { fork: `${this.#forks}` })];
  }

  growTo(number) {
    while (this.head.number < number) this.blocks = [...this.blocks, blockAfter(this.head)];
  }

  reorg(random) {
    const depth = Math.min(1 + random.below(3), this.blocks.length - 1);
    this.#forks++;
    this.blocks = this.blocks.slice(0, this.blocks.length - depth);
    for (let mined = 0; mined <= depth; mined++) this.mine(random);
  }
}

export function nextNonceIn(blocks, address) {
  let nonce = 0;
  for (const block of blocks) for (const { tx } of block.txs) if (tx.from === address) nonce++;
  return nonce;
}

export function inclusionIn(blocks, hash) {
  return blocks.flatMap((block) => block.txs).find(({ tx }) => tx.hash === hash)?.inclusion;
}
