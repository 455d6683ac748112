import { GWEI, Wallet } from '../../scripts/devnet/index.js';
import { slotOf } from '../support/audit.js';
import { CHAIN_ID, REVERTER } from './geth-chain.js';

/** What geth says to a transaction that a block or a rival has overtaken. */
const OVERTAKEN = /nonce too low|replacement transaction underpriced/;
/** Only this many of the latest transactions are ever replaced, so that most still wait when they are. */
const RECENT = 20;

const walletsOf = (name, count) =>
  Array.from({ length: count }, (_, i) => new Wallet({ chainId: CHAIN_ID }, `${name} ${i}`));

const feesOf = (bid) => ({ maxFeePerGas: 10n * GWEI * bid, maxPriorityFeePerGas: GWEI * bid });

/** Mixed traffic, each transaction sent to only some of the geths. */
export class Traffic {
  /** Those that some geth took, each with its `kind`. */
  sent = [];
  wallets = walletsOf('public', 60);
  /** These send only to the builder, whose pool no node watches. */
  privateWallets = walletsOf('private', 10);
  /** These leave transactions in the pools for good. */
  stuckWallets = walletsOf('stuck', 30);
  #random;
  #heldBack = [];

  constructor(random) {
    this.#random = random;
  }

  get addresses() {
    return [...this.wallets, ...this.privateWallets, ...this.stuckWallets].map(({ address }) => address);
  }

  async sendNext(geths, builder) {
    const draw = this.#random.fraction();
    const some = this.#someOf(geths);
    const wallet = this.#pick(this.wallets);
    const rival = this.#pick(this.sent.slice(-RECENT).filter(({ bid }) => bid !== undefined));

    if (draw < 0.06) return this.#send('private', this.#pick(this.privateWallets), {}, [builder]);
    if (draw < 0.08) return this.#sendStuck(some);
    if (draw < 0.14) return this.#send('revert', wallet, { to: REVERTER, gasLimit: 100_000 }, some, 1n);
    if (draw < 0.19) {
      this.#heldBack.push({ wallet, nonce: wallet.nonce++ });
      return this.#send('gapped', wallet, {}, some, 1n);
    }
    if (draw < 0.25 && this.#heldBack.length > 0) return this.#fillGap(some);
    if (draw < 0.42 && rival !== undefined) {
      const isCancel = draw < 0.31;
      const fields = { ...rival.fields, nonce: rival.nonce, ...(isCancel && { to: rival.from, value: 0n }) };
      const highest = this.sent.findLast((tx) => slotOf(tx) === slotOf(rival));
      return this.#send(isCancel ? 'cancel' : 'speed-up', rival.wallet, fields, some, 2n * highest.bid);
    }
    return this.#send('transfer', wallet, {}, some, 1n);
  }

  async fillGaps(geths) {
    while (this.#heldBack.length > 0) await this.#fillGap(geths);
  }

  #fillGap(geths) {
    const { wallet, nonce } = this.#heldBack.shift();
    return this.#send('gap filler', wallet, { nonce }, geths, 1n);
  }

  /** Too cheap to be mined, and some behind a nonce that never comes. */
  #sendStuck(geths) {
    const wallet = this.#pick(this.stuckWallets);
    if (this.#random.fraction() < 0.3) wallet.nonce++;
    return this.#send('stuck', wallet, { maxPriorityFeePerGas: 2n }, geths);
  }

  /** One without a `bid` is never replaced. */
  async #send(kind, wallet, fields, geths, bid?) {
    const tx = wallet.sign({ ...fields, ...(bid && feesOf(bid)) });
    const results = await Promise.allSettled(geths.map(({ rpc }) => rpc('eth_sendRawTransaction', tx.raw)));
    for (const { reason } of results) if (reason && !OVERTAKEN.test(reason.message)) throw reason;
    if (results.some(({ status }) => status === 'fulfilled')) this.sent.push({ ...tx, kind, wallet, fields, bid });
  }

  #pick(items) {
    return items[this.#random.below(items.length)];
  }

  #someOf(geths) {
    const mask = 1 + this.#random.below(2 ** geths.length - 1);
    return geths.filter((_, i) => mask & (1 << i));
  }
}
