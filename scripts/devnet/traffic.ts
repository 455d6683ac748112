import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { WeiPerEther } from 'ethers';
import { type Anvil, startAnvil } from './anvil.js';
import type { Sees } from './partial-pool.js';
import { deployToken, tokenTransfer } from './token.js';
import { fundedWallet, GWEI, type Wallet } from './wallet.js';

export const BLOCK_SECONDS = 6;

/** Half of it is about thirty payments. Demand swings to either side of that, which holds the base fee near 1 Gwei. */
const GAS_LIMIT = 2_000_000;
const PAYMENTS_WHEN_CHEAP = 40;
const PAYMENTS_WHEN_DEAR = 20;

/** The last moments of a block are quiet, so that the views can be compared. */
const QUIET_MS = 1_000;

/** The part of the pool that one of three Ethereum nodes has. A transaction's hash picks one, two or all of them. */
export function shareOf(index: number): Sees {
  return ({ hash }) => (((Number(`0x${hash.slice(-4)}`) % 7) + 1) & (1 << index)) !== 0;
}

/** An anvil that suits `Traffic`, and that can run for days without filling the disk with old states. */
export function startTrafficChain(): Promise<Anvil> {
  return startAnvil({ args: ['--gas-limit', String(GAS_LIMIT), '--prune-history', '256'] });
}

interface Cast {
  token: string;
  payers: Wallet[];
  /** Skips a nonce, and sends it a block later. */
  forgetful: Wallet;
  /** Bids low, then speeds up. */
  impatient: Wallet;
  /** Pays, then cancels. */
  regretful: Wallet;
}

/** Steady signed traffic. It mines the blocks too, so that a replacement never races with the block that settles it. */
export class Traffic {
  readonly #anvil: Anvil;
  readonly #cast: Cast;
  #skippedNonce: number | null = null;

  private constructor(anvil: Anvil, cast: Cast) {
    this.#anvil = anvil;
    this.#cast = cast;
  }

  /** Funds the wallets, deploys the token and hands it out. */
  static async prepare(anvil: Anvil): Promise<Traffic> {
    const wallet = () => fundedWallet(anvil);
    const issuer = await wallet();
    const token = await deployToken(issuer);
    const payers = await Promise.all(Array.from({ length: PAYMENTS_WHEN_CHEAP }, wallet));
    for (const [index, payer] of payers.entries()) {
      if (index % PAYMENTS_WHEN_DEAR === 0) await anvil.mine();
      await issuer.send(tokenTransfer(token, payer.address, 10n ** 28n));
    }
    await anvil.mine();
    const [forgetful, impatient, regretful] = await Promise.all([wallet(), wallet(), wallet()]);
    return new Traffic(anvil, { token, payers, forgetful, impatient, regretful });
  }

  get token(): string {
    return this.#cast.token;
  }

  /** Runs until `signal` aborts, and then rejects. */
  async run(signal: AbortSignal, beforeBlock: () => Promise<void> = async () => {}): Promise<never> {
    for (;;) {
      const steps = await this.#planBlock();
      for (const step of steps) {
        await Promise.all([step(), sleep((BLOCK_SECONDS * 1_000 - QUIET_MS) / steps.length, null, { signal })]);
      }
      await sleep(QUIET_MS, null, { signal });
      await beforeBlock();
      await this.#anvil.mine();
    }
  }

  async #planBlock(): Promise<(() => Promise<unknown>)[]> {
    const { payers, forgetful, impatient, regretful } = this.#cast;
    const head = await this.#anvil.rpc<{ baseFeePerGas: string }>('eth_getBlockByNumber', 'latest', false);
    const count = BigInt(head.baseFeePerGas) < GWEI ? PAYMENTS_WHEN_CHEAP : PAYMENTS_WHEN_DEAR;
    const payments = payers.slice(0, count).map((payer, index) => () => this.#pay(payer, index));

    const slow = { ...this.#transfer(), nonce: impatient.nonce++ };
    const mistake = { ...this.#transfer(), nonce: regretful.nonce++ };
    return [
      () => this.#skipNonce(forgetful),
      () => impatient.send({ ...slow, ...bid(GWEI / 20n) }),
      () => regretful.send({ ...mistake, ...bid(GWEI) }),
      ...payments.slice(0, count / 2),
      () => impatient.send({ ...slow, ...bid(3n * GWEI) }),
      () => regretful.send({ ...mistake, to: regretful.address, value: 0, ...bid(3n * GWEI) }),
      ...payments.slice(count / 2),
    ];
  }

  /** Fills the last block's gap, and leaves a new one. */
  async #skipNonce(wallet: Wallet): Promise<void> {
    if (this.#skippedNonce !== null) await wallet.send({ ...this.#transfer(), nonce: this.#skippedNonce });
    this.#skippedNonce = wallet.nonce++;
    await wallet.send(this.#transfer());
  }

  #pay(payer: Wallet, index: number): Promise<unknown> {
    const { to, value } = this.#transfer();
    const tip = BigInt(randomInt(10, 250)) * (GWEI / 100n);
    const fees = index % 5 === 0 ? { type: 0, gasPrice: 2n * GWEI + tip } : bid(tip);
    return payer.send({
      ...(index % 2 === 0 ? { to, value } : tokenTransfer(this.token, to, 1_000n * value)),
      ...fees,
    });
  }

  #transfer(): { to: string; value: bigint } {
    const { payers, forgetful } = this.#cast;
    const recipient = payers[randomInt(payers.length)] ?? forgetful;
    return { to: recipient.address, value: BigInt(randomInt(1, 500)) * (WeiPerEther / 1_000n) };
  }
}

function bid(tip: bigint) {
  return { maxPriorityFeePerGas: tip, maxFeePerGas: 3n * GWEI + tip };
}
