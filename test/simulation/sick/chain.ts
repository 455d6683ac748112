import { id, toQuantity } from 'ethers';
import { GWEI } from '../../support/txs.js';
import { rpcTx } from '../../upstream/fake-node.js';

export const BLOCK_TIME = 2000;
export const FINALITY = 6;
const SENDERS = 6;
const NONCES = 5;

/** The other simulations' transactions, as JSON-RPC gives them. */
export const TXS = Array.from({ length: SENDERS * NONCES * 2 }, (_, index) =>
  rpcTx(`sender ${index % SENDERS}`, {
    nonce: Math.floor(index / SENDERS) % NONCES,
    maxFeePerGas: (index < SENDERS * NONCES ? 10n : 20n) * GWEI,
  }),
);

export const minedIn = (blocks) => blocks.flatMap(({ transactions }) => transactions);
export const nextNonceIn = (blocks, address) => minedIn(blocks).filter(({ from }) => from === address).length;

/** The true chain, as JSON-RPC gives it. With `skipsNumbers` it leaves some out, as Filecoin does. */
export class Chain {
  blocks = [];
  /** By hash, on any branch, with when it was made. */
  all = new Map();

  constructor(random, skipsNumbers, blockTime = BLOCK_TIME) {
    Object.assign(this, { random, skipsNumbers });
    this.blocks = [this.blockOn([], [], Date.now() - 10 * blockTime)];
    for (let ago = 9; ago >= 0; ago--) this.mine([], Date.now() - ago * blockTime);
  }

  /** Takes those of `offered` that can come next. */
  mine(offered, time = Date.now()) {
    this.blocks = [...this.blocks, this.blockOn(this.blocks, offered, time)];
  }

  /** Replaces up to two blocks with as many, or with one more. */
  reorg(offered) {
    const { length } = this.blocks;
    this.blocks = this.blocks.slice(0, length - 1 - this.random.below(2));
    for (const end = length + this.random.below(2); this.blocks.length < end; ) this.mine(offered());
  }

  blockOn(blocks, offered, time) {
    const parent = blocks.at(-1);
    const skipped = this.skipsNumbers && this.random.chance(0.2) ? 1 + this.random.below(3) : 0;
    const number = toQuantity(parent === undefined ? 0 : Number(parent.number) + 1 + skipped);
    const hash = id(`block ${this.all.size}`);
    const transactions = [];
    for (const tx of offered) {
      if (Number(tx.nonce) !== nextNonceIn([...blocks, { transactions }], tx.from)) continue;
      transactions.push({
        ...tx,
        blockNumber: number,
        blockHash: hash,
        transactionIndex: toQuantity(transactions.length),
      });
    }
    const gas = { gasUsed: toQuantity(21_000 * transactions.length), gasLimit: '0x1c9c380' };
    const timestamp = toQuantity(Math.floor(time / 1000));
    const block = { number, hash, parentHash: parent?.hash ?? id('nothing'), timestamp, ...gas, transactions };
    this.all.set(hash, { block, madeAt: time });
    return block;
  }
}
