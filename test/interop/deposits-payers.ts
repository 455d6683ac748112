import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../scripts/bench/workload/random.js';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { deployForwarder, deployToken, forwardedTransfer, tokenTransfer } from '../../scripts/devnet/token.js';
import { DEARER } from '../support/nodes.js';

const WAYS = ['ether', 'token', 'forwarded'];
/** In a lost block, every way to pay meets every fate. */
const FATES = ['in the new block', 'sent again', 'cancelled', 'forgotten'];
const PER_BLOCK = 20;
/** The pace of the traffic, at which it lasts through a take-over. */
const BLOCK_TIME = 600;
const TOKENS = 10n ** 24n;
/** Few enough that most are paid several times. */
const PAID_CUSTOMERS = 500;

/** Pays customers and strangers on anvil, and remembers all that it sent. */
export class Payers {
  readonly sent = [];
  /** Those to customers, not counting what replaced them. */
  deposits = 0;
  private readonly random = new Random('deposits');
  private readonly paid;
  private wallets = [];
  /** Each pays once, in a block that is lost, so that no later payment waits for its nonce. */
  private spares = [];
  private forwarder = '';
  token = '';

  constructor(
    private readonly anvil,
    customers,
  ) {
    this.paid = Array.from({ length: PAID_CUSTOMERS }, () => customers[this.random.below(customers.length)]);
  }

  async setUp(lostBlocks) {
    const { anvil } = this;
    const some = (count) => Promise.all(Array.from({ length: count }, () => fundedWallet(anvil)));
    const owner = await fundedWallet(anvil);
    [this.wallets, this.spares] = [await some(PER_BLOCK), await some(lostBlocks * WAYS.length * FATES.length)];
    [this.token, this.forwarder] = [await deployToken(owner), await deployForwarder(owner)];
    for (const holder of [this.forwarder, ...[...this.wallets, ...this.spares].map(({ address }) => address)]) {
      await owner.send(tokenTransfer(this.token, holder, TOKENS));
    }
    await anvil.mine();
  }

  /** Sends and mines `count` deposits, and gives them. */
  async flow(count) {
    const deposits = [];
    while (deposits.length < count) {
      const due = sleep(BLOCK_TIME);
      deposits.push(...(await this.send(Math.min(PER_BLOCK, count - deposits.length))));
      await due;
      await this.anvil.mine();
    }
    return deposits;
  }

  /** Leaves up to a block's worth in the pool. Some will revert, some are sped up, and strangers are paid too. */
  async send(count) {
    const deposits = [];
    for (const wallet of this.wallets.slice(0, count)) {
      const way = WAYS[this.random.below(WAYS.length)];
      deposits.push(await this.deposit(wallet, way, way !== 'ether' && this.random.below(12) === 0));
      if (this.random.below(8) === 0) await this.pay(wallet, { way, payee: this.random.hex(20), isWatched: false });
    }
    for (const [index, { way, payee, nonce }] of deposits.entries()) {
      // With another amount, so that a ledger that credits the wrong one of the two is wrong.
      if (this.random.below(12) === 0) await this.pay(this.wallets[index], { way, payee }, { ...DEARER, nonce });
    }
    return deposits;
  }

  /** Mines a block of deposits. `lose` puts another in its place. */
  async mineDoomedBlock() {
    const doomed = [];
    for (const fate of FATES) {
      for (const way of WAYS) {
        const wallet = this.spares.pop();
        doomed.push({ ...(await this.deposit(wallet, way)), fate, wallet });
      }
    }
    await this.anvil.mine();
    const { hash } = await this.anvil.rpc('eth_getBlockByNumber', 'latest', false);
    const those = (wanted) => doomed.filter(({ fate }) => fate === wanted);
    const lose = async () => {
      const kept = those('in the new block').map(({ raw }) => [raw, 0]);
      await this.anvil.rpc('anvil_reorg', 1, kept);
      for (const { raw } of those('sent again')) await this.anvil.rpc('eth_sendRawTransaction', raw);
      for (const { wallet, nonce } of those('cancelled')) {
        await this.pay(wallet, { way: 'ether', payee: wallet.address, isWatched: false }, { ...DEARER, nonce });
      }
    };
    return { hash, doomed, lose };
  }

  private deposit(wallet, way, reverts = false) {
    this.deposits++;
    return this.pay(wallet, { way, payee: this.paid[this.random.below(this.paid.length)], reverts });
  }

  private async pay(wallet, { way, payee, isWatched = true, reverts = false }, fields = {}) {
    const amount = reverts ? 2n * TOKENS : BigInt(this.random.hex(7)) + 1n;
    const payment = {
      ether: () => ({ to: payee, value: amount }),
      token: () => tokenTransfer(this.token, payee, amount),
      forwarded: () => forwardedTransfer(this.forwarder, this.token, payee, amount),
    }[way]();
    const tx = { ...(await wallet.send({ ...payment, ...fields })), way, payee, isWatched, reverts };
    this.sent.push(tx);
    return tx;
  }
}
