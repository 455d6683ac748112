import { concat, getCreateAddress, keccak256, toBeHex } from 'ethers';
import { Random } from '../../scripts/bench/workload/random.js';
import { assemble } from '../../scripts/devnet/assembler.js';
import { Wallet } from '../../scripts/devnet/index.js';
import * as contracts from '../../scripts/devnet/token.js';
import { CHAIN_ID, REVERTER } from './geth-chain.js';

// More demand than blocks have room for, from senders who set their gas limits in different ways.

/** In wei. */
const TIPS = [
  [0, 1e6],
  [0.3, 1e8],
  [0.7, 1e9],
  [0.95, 3e9],
  [1, 2e10],
];
/** Round tips, as wallets' defaults are, which tie. */
const USUAL_TIPS = [10n ** 8n, 10n ** 9n, 2n * 10n ** 9n];
/** A sender whose oldest transaction has waited this many blocks speeds it up, and sends no new one. */
const PATIENCE = 2;

/** Loops as often as the word after its selector says, at 26 gas a turn. */
const WORKER = assemble('4 CALLDATALOAD again: 1 SWAP1 SUB DUP1 @again JUMPI STOP');
const gasOfWork = (turns) => 21_300 + 26 * turns;

export class Congestion {
  #random;
  #senders;
  #contracts;
  #blocks = 0;
  #baseFee = 0n;
  /** The sender and nonce of each transaction that was sent, by its hash. */
  #slots = new Map();

  constructor(seed, senderCount, privateShare) {
    this.#random = new Random(seed);
    this.#senders = Array.from({ length: senderCount }, (_, index) => ({
      wallet: new Wallet({ chainId: CHAIN_ID }, `congestion ${index}`),
      isPrivate: index < senderCount * privateShare,
      waiting: [],
    }));
  }

  get addresses() {
    return this.#senders.map(({ wallet }) => wallet.address);
  }

  /** Deploys the contracts and hands out tokens. `mine` makes a block from `geth`'s pool. */
  async setUp(geth, deployer, mine) {
    const token = await contracts.deployToken(deployer);
    const exchange = await contracts.deployExchange(deployer, token);
    const forwarder = await contracts.deployForwarder(deployer);
    const init = concat([assemble(`${(WORKER.length - 2) / 2} DUP1 DUP1 CODESIZE SUB 0 CODECOPY 0 RETURN`), WORKER]);
    const worker = getCreateAddress(await deployer.send({ to: null, value: 0, data: init, gasLimit: 200_000 }));
    // One in twenty has no tokens, so its payments revert.
    const holders = [exchange, forwarder, ...this.addresses.filter((_, index) => index % 20 > 0)];
    for (const holder of holders) await deployer.send(contracts.tokenTransfer(token, holder, 10n ** 24n));
    while (Number(await geth.rpc('eth_getTransactionCount', deployer.address, 'latest')) < deployer.nonce) await mine();
    this.#contracts = { token, exchange, forwarder, worker, init };
  }

  noteBlock({ transactions, baseFeePerGas }) {
    this.#blocks++;
    this.#baseFee = BigInt(baseFeePerGas);
    for (const raw of transactions) {
      const slot = this.#slots.get(keccak256(raw));
      if (slot) slot.sender.waiting = slot.sender.waiting.filter(({ nonce }) => nonce > slot.nonce);
    }
  }

  /** A signed transaction, and whether only the builder is to have it. */
  next() {
    const sender = this.#pick(this.#senders);
    const [oldest] = sender.waiting;
    const isSpeedUp = oldest !== undefined && this.#blocks - oldest.since >= PATIENCE;
    const slot = isSpeedUp
      ? oldest
      : { nonce: sender.wallet.nonce++, call: this.#call(sender.wallet), tip: 0n, cap: 0n };
    if (!isSpeedUp) sender.waiting.push(slot);

    const raised = (fresh, old) => (fresh > (old * 9n) / 8n ? fresh : (old * 9n) / 8n);
    const isLegacy = this.#random.below(10) === 0;
    const tip = this.#random.below(4) === 0 ? this.#pick(USUAL_TIPS) : BigInt(Math.round(this.#random.from(TIPS)));
    slot.since = this.#blocks;
    slot.tip = raised(tip, slot.tip);
    slot.cap = raised((this.#baseFee * (isLegacy ? 5n : 8n)) / 4n + slot.tip, slot.cap);
    if (isLegacy) slot.tip = slot.cap;
    const fees = isLegacy
      ? { type: 0, gasPrice: slot.cap }
      : { maxFeePerGas: slot.cap, maxPriorityFeePerGas: slot.tip };
    const tx = sender.wallet.sign({ ...slot.call, ...fees, nonce: slot.nonce });
    this.#slots.set(tx.hash, { sender, nonce: slot.nonce });
    return { ...tx, isPrivate: sender.isPrivate };
  }

  #pick(choices) {
    return choices[this.#random.below(choices.length)];
  }

  #call(wallet) {
    const { token, exchange, forwarder, worker, init } = this.#contracts;
    const random = this.#random;
    // Paying someone new costs more than paying someone who has a balance.
    const payee = random.below(2) === 0 ? random.hex(20) : this.#pick(this.#senders).wallet.address;
    const work = (selector, turns, gasLimit) => ({
      to: worker,
      value: 0,
      data: selector + toBeHex(turns, 32).slice(2),
      gasLimit,
    });
    const turns = 1000 + Math.floor(30_000 * random.fraction() ** 3);
    const kinds = [
      [25, () => ({ to: payee })],
      [5, () => ({ to: payee, gasLimit: 100_000 })],
      [
        25,
        () => ({ ...contracts.tokenTransfer(token, payee, 1000n), gasLimit: this.#pick([60_000, 90_000, 250_000]) }),
      ],
      [6, () => contracts.tokenApproval(token, payee, 1000n)],
      [4, () => contracts.forwardedTransfer(forwarder, token, payee, 1000n)],
      [12, () => contracts.swap(exchange, token, wallet.address, 10n ** 15n)],
      // By an estimate and a margin, and by one large limit that tells nothing of the work.
      [14, () => work('0x11111111', turns, Math.round(gasOfWork(turns) * (1.1 + 0.4 * random.fraction())))],
      [6, () => work('0x22222222', 1000 + random.below(8000), 1_000_000)],
      [2, () => ({ to: REVERTER, data: '0x33333333', gasLimit: 300_000 })],
      [1, () => ({ to: null, value: 0, data: init, gasLimit: 200_000 })],
    ];
    let draw = random.below(100);
    for (const [share, make] of kinds) {
      if (draw < share) return make();
      draw -= share;
    }
  }
}
