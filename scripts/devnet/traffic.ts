import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseUnits, toQuantity } from 'ethers';
import { type Anvil, startAnvil } from './anvil.js';
import { bid, Crowd, tipBetween } from './crowd.js';
import { fundGuests } from './guests.js';
import type { Sees } from './partial-pool.js';
import { fundedWallet, GWEI, type Wallet } from './wallet.js';

export const BLOCK_SECONDS = 6;

/** About forty transactions, which is little work for anvil and the nodes. */
const GAS_LIMIT = 1_600_000;

/** How many blocks' worth is waiting when one is mined. It swings to either side of the mean. */
const BACKLOG = { mean: 3.6, swing: 0.45, periodInBlocks: 30 };
const SPEED_UPS_PER_BLOCK = 4;

/**
 * Every block is full, so the base fee only rises. Past the ceiling it is set back, before it outgrows the fee caps.
 * It is small beside the tips because anvil fills a block by fee cap: a wallet's usual cap then ranks as its tip does.
 */
const BASE_FEE = { start: parseUnits('0.02', 'gwei'), ceiling: parseUnits('0.08', 'gwei') };

/** anvil calls a block final after two epochs. */
const BLOCKS_PER_EPOCH = 3;
export const FINALITY_SECONDS = 2 * BLOCKS_PER_EPOCH * BLOCK_SECONDS;

/** The last moments of a block are quiet, so that the views can be compared. */
const QUIET_MS = 1_000;

/** An anvil that suits `Traffic`, and that can run for days without filling the disk with old states. */
export function startTrafficChain(): Promise<Anvil> {
  const flags = {
    '--gas-limit': GAS_LIMIT,
    '--base-fee': BASE_FEE.start,
    '--slots-in-an-epoch': BLOCKS_PER_EPOCH,
    '--prune-history': 256,
  };
  return startAnvil({ args: Object.entries(flags).flat().map(String) });
}

type Step = () => Promise<unknown>;

interface Cast {
  /** Skips a nonce, and sends it a block later. */
  forgetful: Wallet;
  /** Bids low, then speeds up. */
  impatient: Wallet;
  /** Pays, then cancels. */
  regretful: Wallet;
  /** Pays with tokens that it does not have. */
  penniless: Wallet;
  /** Sends straight to the builder, so that no Ethereum node has its transactions. */
  secretive: Wallet;
}

/** Congested signed traffic. It mines the blocks too, so that a replacement never races with the block that settles it. */
export class Traffic {
  readonly #anvil: Anvil;
  readonly #crowd: Crowd;
  readonly #cast: Cast;
  readonly #guests: ReadonlySet<string>;
  #skippedNonce: number | null = null;

  private constructor(anvil: Anvil, crowd: Crowd, cast: Cast, guests: ReadonlySet<string>) {
    this.#anvil = anvil;
    this.#crowd = crowd;
    this.#cast = cast;
    this.#guests = guests;
  }

  /** Funds the wallets, deploys the contracts and sends the first backlog. */
  static async prepare(anvil: Anvil): Promise<Traffic> {
    const crowd = await Crowd.gather(anvil);
    for (const step of await crowd.arrivals((BACKLOG.mean - 1) * GAS_LIMIT)) await step();
    const wallet = () => fundedWallet(anvil);
    const cast = {
      forgetful: await wallet(),
      impatient: await wallet(),
      regretful: await wallet(),
      penniless: await wallet(),
      secretive: await wallet(),
    };
    return new Traffic(anvil, crowd, cast, await fundGuests(anvil, crowd.token));
  }

  get token(): string {
    return this.#crowd.token;
  }

  /** The part of the pool that one of three Ethereum nodes has. A transaction's hash picks one, two or all of them. */
  shareOf(index: number): Sees {
    return ({ hash, from }) => {
      const sender = from.toLowerCase();
      // An Ethereum node has what was sent to it, and a guest may send through any of them.
      if (this.#guests.has(sender)) return true;
      if (sender === this.#cast.secretive.address) return false;
      return (((Number(`0x${hash.slice(-4)}`) % 7) + 1) & (1 << index)) !== 0;
    };
  }

  /** Runs until `signal` aborts, and then rejects. */
  async run(signal: AbortSignal, beforeBlock: () => Promise<void> = async () => {}): Promise<never> {
    for (let round = 0; ; round++) {
      const start = performance.now();
      const steps = await this.#planBlock(round);
      for (const [index, step] of steps.entries()) {
        await step();
        // By the clock, so that a slow step is made up for.
        const due = start + ((index + 1) / steps.length) * (BLOCK_SECONDS * 1_000 - QUIET_MS);
        await sleep(Math.max(due - performance.now(), 0), null, { signal });
      }
      await sleep(QUIET_MS, null, { signal });
      await beforeBlock();
      await this.#sendPrivately(round);
      await this.#restrainBaseFee();
      await this.#anvil.mine();
    }
  }

  async #planBlock(round: number): Promise<Step[]> {
    const crowd = this.#crowd;
    const { forgetful, impatient, regretful, penniless } = this.#cast;
    const blocks = BACKLOG.mean + BACKLOG.swing * Math.sin((2 * Math.PI * round) / BACKLOG.periodInBlocks);
    const arrivals = await crowd.arrivals(blocks * GAS_LIMIT);
    for (let added = 0; added < SPEED_UPS_PER_BLOCK; added++) {
      arrivals.splice(randomInt(arrivals.length + 1), 0, () => crowd.speedUpOldest());
    }
    const half = arrivals.length / 2;

    const slow = { ...crowd.payment(), nonce: impatient.nonce++ };
    const mistake = { ...crowd.payment(), nonce: regretful.nonce++ };
    return [
      () => this.#skipNonce(forgetful),
      () => impatient.send({ ...slow, ...bid(GWEI / 20n) }),
      () => regretful.send({ ...mistake, ...bid(GWEI) }),
      ...(round % 2 === 0 ? [() => penniless.send({ ...crowd.tokenPayment(), ...bid(tipBetween(2, 3)) })] : []),
      ...arrivals.slice(0, half),
      () => impatient.send({ ...slow, ...bid(3n * GWEI) }),
      () => regretful.send({ ...mistake, to: regretful.address, value: 0, ...bid(3n * GWEI) }),
      ...arrivals.slice(half),
    ];
  }

  /** Fills the last block's gap, and leaves a new one. */
  async #skipNonce(wallet: Wallet): Promise<void> {
    const payment = () => ({ ...this.#crowd.payment(), ...bid(tipBetween(2.5, 3)) });
    if (this.#skippedNonce !== null) await wallet.send({ ...payment(), nonce: this.#skippedNonce });
    this.#skippedNonce = wallet.nonce++;
    await wallet.send(payment());
  }

  /** Every fourth block has more than usual, which crowds out some that were expected. */
  async #sendPrivately(round: number): Promise<void> {
    const { secretive } = this.#cast;
    const swaps = round % 4 === 3 ? 3 : randomInt(2);
    const orders = [this.#crowd.payment(), ...Array.from({ length: swaps }, () => this.#crowd.swap(secretive))];
    for (const order of orders) await secretive.send({ ...order, ...bid(tipBetween(4, 6)) });
  }

  async #restrainBaseFee(): Promise<void> {
    const head = await this.#anvil.rpc<{ baseFeePerGas: string }>('eth_getBlockByNumber', 'latest', false);
    if (BigInt(head.baseFeePerGas) <= BASE_FEE.ceiling) return;
    await this.#anvil.rpc('anvil_setNextBlockBaseFeePerGas', toQuantity(BASE_FEE.start));
  }
}
