import { randomInt } from 'node:crypto';
import { parseUnits, type TransactionLike, WeiPerEther } from 'ethers';
import type { Anvil } from './anvil.js';
import { deployExchange, deployToken, grantTokens, swap, tokenApproval, tokenTransfer } from './token.js';
import { fundedWallet, GWEI, type Wallet } from './wallet.js';

export const TOKEN = { symbol: 'DUSD', decimals: 6 };
const TOKENS_EACH = parseUnits('1000000000', TOKEN.decimals);

/** Each has at most one transaction waiting, and there are enough for the longest backlog. */
const PAYERS = 280;

/** Every fee cap covers this base fee, which is more than one full block above where the traffic sets it back. */
const HIGHEST_BASE_FEE = parseUnits('0.12', 'gwei');

/** anvil fills a block by fee cap. With the same margin in every cap, that is the order of the tips. */
export const bid = (tip: bigint) => ({ maxPriorityFeePerGas: tip, maxFeePerGas: HIGHEST_BASE_FEE + tip });

/** A tip between two amounts of Gwei, with the low end the likelier. */
export const tipBetween = (low: number, high: number) =>
  BigInt(Math.round(1000 * low * (high / low) ** Math.random())) * (GWEI / 1000n);

const someEther = () => BigInt(randomInt(1, 500)) * (WeiPerEther / 1_000n);

interface Order {
  fields: TransactionLike;
  /** About what it will use, which for a call is well under its limit. */
  gas: number;
}

/** The senders who compete for room in the blocks, with payments, token calls and swaps. */
export class Crowd {
  readonly token: string;
  readonly #anvil: Anvil;
  readonly #exchange: string;
  readonly #payers: Wallet[];
  /** The longest wait comes first. */
  readonly #waiting = new Map<Wallet, Order>();

  private constructor(anvil: Anvil, token: string, exchange: string, payers: Wallet[]) {
    this.#anvil = anvil;
    this.token = token;
    this.#exchange = exchange;
    this.#payers = payers;
  }

  /** Deploys the contracts and funds the payers. */
  static async gather(anvil: Anvil): Promise<Crowd> {
    // A fixed issuer gives the token the address that the guides name.
    const issuer = await fundedWallet(anvil, 'issuer');
    const token = await deployToken(issuer, TOKEN);
    const exchange = await deployExchange(issuer, token);
    await anvil.mine();
    await grantTokens(anvil, token, exchange, 1000n * TOKENS_EACH);
    const payers: Wallet[] = [];
    while (payers.length < PAYERS) {
      const payer = await fundedWallet(anvil);
      await grantTokens(anvil, token, payer.address, TOKENS_EACH);
      payers.push(payer);
    }
    return new Crowd(anvil, token, exchange, payers);
  }

  /** A payment of ether to one of the crowd. */
  payment(): { to: string; value: bigint } {
    return { to: this.#anyone(), value: someEther() };
  }

  tokenPayment(): TransactionLike {
    const cents = BigInt(randomInt(500, 250_000));
    return tokenTransfer(this.token, this.#anyone(), cents * 10n ** BigInt(TOKEN.decimals - 2));
  }

  swap(buyer: Wallet): TransactionLike {
    return swap(this.#exchange, this.token, buyer.address, someEther());
  }

  /** Steps that each send a transaction, and that bring what is waiting up to about this much gas. */
  async arrivals(gas: number): Promise<(() => Promise<unknown>)[]> {
    await this.#forgetMined();
    let missing = [...this.#waiting.values()].reduce((left, order) => left - order.gas, gas);
    const steps: (() => Promise<unknown>)[] = [];
    for (const payer of this.#payers.filter((one) => !this.#waiting.has(one))) {
      if (missing <= 0) break;
      const order = this.#orderOf(payer);
      missing -= order.gas;
      steps.push(() => this.#send(payer, { ...order, fields: { ...order.fields, nonce: payer.nonce++ } }, drawFees()));
    }
    return steps;
  }

  /** Raises the tip of whoever has waited longest. Nothing else would ever get the cheapest into a block. */
  async speedUpOldest(): Promise<void> {
    const [oldest] = this.#waiting;
    if (oldest) await this.#send(...oldest, bid(tipBetween(3.1, 4)));
  }

  async #send(payer: Wallet, order: Order, fees: TransactionLike): Promise<void> {
    this.#waiting.delete(payer);
    this.#waiting.set(payer, order);
    await payer.send({ ...order.fields, ...fees });
  }

  async #forgetMined(): Promise<void> {
    const { pending } = await this.#anvil.rpc<{ pending: object }>('txpool_inspect');
    const senders = new Set(Object.keys(pending).map((sender) => sender.toLowerCase()));
    for (const payer of this.#waiting.keys()) if (!senders.has(payer.address)) this.#waiting.delete(payer);
  }

  #orderOf(payer: Wallet): Order {
    const draw = randomInt(100);
    if (draw < 40) return { fields: this.payment(), gas: 21_000 };
    if (draw < 78) return { fields: this.tokenPayment(), gas: 34_000 };
    if (draw < 85) return { fields: tokenApproval(this.token, this.#exchange, someEther()), gas: 35_000 };
    return { fields: this.swap(payer), gas: 95_000 };
  }

  #anyone(): string {
    return this.#payers[randomInt(this.#payers.length)]?.address ?? this.#exchange;
  }
}

/** One in five hopes for a bargain, and those make up the backlog. */
function drawFees(): TransactionLike {
  const draw = randomInt(100);
  if (draw < 20) return bid(tipBetween(0.06, 1));
  if (draw < 92) return bid(tipBetween(0.8, 3));
  return { type: 0, gasPrice: HIGHEST_BASE_FEE + tipBetween(1.5, 3) };
}
