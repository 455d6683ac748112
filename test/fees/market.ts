import { Projector } from '../../src/blocks/index.js';
import { floorOfBlock } from '../../src/fees/floor.js';
import { Fees } from '../../src/fees/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { effectiveTipOf } from '../../src/tx/index.js';
import { GethOracle } from './geth-oracle.js';
import { plainTx } from './plain-tx.js';

const BLOCK_TIME = 12_000;
/** Transactions arrive in this many batches a block. A caller asks after each but the last, which races the block. */
const BATCHES = 4;
/** Blocks after which a sender gives up. */
const PATIENCE = 20;
const GAS_USED = [21_000, 21_000, 21_000, 50_000, 65_000, 120_000, 180_000];
const MEAN_GAS = GAS_USED.reduce((sum, gas) => sum + gas) / GAS_USED.length;

/** Mulberry32. */
function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Senders whose numbers and bids drift, and now and then jump. They know nothing of our advice. */
class Demand {
  #mood = 0;
  #surge = 0;

  constructor(
    readonly shape,
    readonly random,
  ) {}

  logNormal(spread) {
    return Math.exp(spread * Math.sqrt(-2 * Math.log(1 - this.random())) * Math.cos(2 * Math.PI * this.random()));
  }

  /** Moves on by one batch, and gives its transactions. */
  batch(baseFee) {
    const { gasLimit, load, drift, surgeChance, surgeSize, surgeBlocks } = this.shape;
    this.#mood = 0.995 * this.#mood + Math.log(this.logNormal(drift / BATCHES));
    this.#surge *= 1 - 1 / (surgeBlocks * BATCHES);
    if (this.random() < surgeChance / BATCHES) this.#surge += surgeSize * (0.5 + this.random());

    const expected = ((gasLimit / MEAN_GAS) * load * (1 + this.#surge) * this.logNormal(0.3)) / BATCHES;
    const offers = Array.from({ length: Math.floor(expected + this.random()) }, () => this.#offer());
    // Those who think the base fee much too high stay at home.
    return offers.filter(({ tx }) => tx.maxFeePerGas > (baseFee * 3n) / 4n);
  }

  #offer() {
    const { baseFee, spread, privateShare, roundTo = 1 } = this.shape;
    const eagerness = Math.exp(this.#mood) * (1 + this.#surge);
    const isPrivate = this.random() < privateShare;
    const paysOtherwise = isPrivate && this.random() < 0.1;
    const tip = paysOtherwise ? 0 : Math.ceil((1e9 * eagerness * this.logNormal(spread)) / roundTo) * roundTo;
    const gasUsed = GAS_USED[Math.floor(this.random() * GAS_USED.length)];
    const tx = plainTx({
      gas: gasUsed === 21_000 ? gasUsed : Math.round(gasUsed * (1 + this.random())),
      // Each kind of call has its own selector, by which the projector learns its gas.
      unencoded: { input: gasUsed === 21_000 ? '0x' : `0x${gasUsed.toString(16).padStart(8, '0')}` },
      maxPriorityFeePerGas: BigInt(tip),
      maxFeePerGas: BigInt(tip + Math.round(1.5 * baseFee * eagerness * this.logNormal(0.5))),
    });
    return { tx, gasUsed, isPrivate, paysOtherwise };
  }
}

/** Takes the best tips that fit, after the bundles that pay the builder directly, and sets EIP-1559's next base fee. */
function build(parent, offers) {
  const { gasLimit, nextBaseFee: baseFee } = parent;
  const number = parent.number + 1;
  const hash = `0x${number.toString(16).padStart(64, '0')}`;
  const ranked = [...offers]
    .filter(({ tx }) => tx.maxFeePerGas >= baseFee)
    .map((offer) => ({ offer, worth: offer.paysOtherwise ? 1e18 : Number(effectiveTipOf(offer.tx, baseFee)) }))
    .sort((a, b) => b.worth - a.worth);

  let gasUsed = 0;
  const txs = [];
  for (const { offer } of ranked) {
    if (gasUsed + offer.tx.gas > gasLimit) continue;
    gasUsed += offer.gasUsed;
    offers.delete(offer);
    const inclusion = { blockNumber: number, blockHash: hash, index: txs.length, success: true };
    txs.push({ tx: offer.tx, inclusion: { ...inclusion, gasUsed: offer.gasUsed } });
  }
  const nextBaseFee = baseFee + (baseFee * BigInt(2 * gasUsed - gasLimit)) / BigInt(8 * gasLimit);
  const time = number * BLOCK_TIME;
  return { number, hash, parentHash: parent.hash, time, gasUsed, gasLimit, baseFee, nextBaseFee, txs, touched: [] };
}

/**
 * Plays a market through the real pool until `blocks` blocks have had a tip. For each it gives the floor,
 * what callers were told early, midway and late in the wait for it, and what geth would have told them.
 */
export function playMarket(shape, seed, blocks) {
  const demand = new Demand(shape, randomFrom(seed));
  const pool = new Pool({ pendingSize: 100_000, queuedSize: 1_000, dropGracePeriod: 0 });
  let now = 0;
  const fees = new Fees({ pool, projector: new Projector({ pool, now: () => now }), now: () => now });
  const geth = new GethOracle();
  const offers = new Set();
  const rounds = [];

  let head = build({ number: -1, hash: '0x', gasLimit: shape.gasLimit, nextBaseFee: BigInt(shape.baseFee) }, offers);
  pool.applyBlock(head, now);
  while (rounds.length < blocks) {
    const told = [];
    for (let batch = 0; batch < BATCHES; batch++) {
      if (batch > 0) told.push(fees.estimate().levels.map((level) => Number(level.maxPriorityFeePerGas)));
      now += BLOCK_TIME / BATCHES;
      const arrivals = demand.batch(head.nextBaseFee);
      for (const offer of arrivals) offers.add(Object.assign(offer, { until: head.number + PATIENCE }));
      // The last batch reaches the builder before it reaches us.
      const seen = arrivals.filter(({ isPrivate }) => !isPrivate);
      const holdings = seen.map(({ tx }) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: now, tx }));
      if (batch === BATCHES - 1) {
        head = build(head, offers);
        pool.applyBlock(head, now);
      }
      pool.hold(LOCAL, holdings, now);
    }

    const tips = head.txs.map(({ tx }) => Number(effectiveTipOf(tx, head.baseFee))).filter((tip) => tip > 0);
    if (tips.length > 0) rounds.push({ floor: floorOfBlock(head).floor, told, geth: geth.suggestion });
    geth.add(tips);

    const abandoned = [...offers].filter(({ until }) => until <= head.number);
    for (const offer of abandoned) offers.delete(offer);
    const gone = [...abandoned, ...head.txs].map(({ tx }) => tx.hash);
    pool.withdraw(LOCAL, gone, head.number, now);
    const checks = pool.takeDropChecks(10_000, now).map((hash) => ({ hash, found: 'nowhere' }));
    pool.answerDropChecks(checks, now);
    pool.expire(now);
  }
  return { rounds, estimate: fees.estimate() };
}
