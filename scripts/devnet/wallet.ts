import { randomUUID } from 'node:crypto';
import { computeAddress, id, parseEther, SigningKey, Transaction, type TransactionLike, toQuantity } from 'ethers';
import type { Anvil } from './anvil.js';

export const GWEI = 10n ** 9n;

type Chain = Pick<Anvil, 'rpc' | 'chainId'>;

export interface SignedTx {
  hash: string;
  /** Lower case, as in JSON-RPC. */
  from: string;
  nonce: number;
  raw: string;
}

/** An account on the devnet. Its key is derived from `seed`, so it must never hold real funds. */
export class Wallet {
  readonly key: SigningKey;
  /** Lower case, as in JSON-RPC. */
  readonly address: string;
  /** What the next transaction takes unless it names a nonce. */
  nonce = 0;
  readonly #chain: Chain;

  constructor(chain: Chain, seed: string = randomUUID()) {
    this.#chain = chain;
    this.key = new SigningKey(id(`devnet wallet ${seed}`));
    this.address = computeAddress(this.key).toLowerCase();
  }

  /** By default, a type 2 transfer of 1 wei to a burn address, with a cap of 10 Gwei and a tip of 1. */
  sign(fields: TransactionLike = {}): SignedTx {
    const { type = 2 } = fields;
    const isLegacyPriced = type === 0 || type === 1;
    const tx = Transaction.from({
      type,
      chainId: this.#chain.chainId,
      to: '0x000000000000000000000000000000000000dEaD',
      value: 1n,
      gasLimit: 21_000,
      ...(isLegacyPriced ? { gasPrice: 10n * GWEI } : { maxFeePerGas: 10n * GWEI, maxPriorityFeePerGas: GWEI }),
      ...fields,
      nonce: fields.nonce ?? this.nonce++,
    });
    tx.signature = this.key.sign(tx.unsignedHash);
    if (tx.hash === null) throw new Error('a signed transaction has no hash');
    return { hash: tx.hash, from: this.address, nonce: tx.nonce, raw: tx.serialized };
  }

  async send(fields: TransactionLike = {}): Promise<SignedTx> {
    const tx = this.sign(fields);
    await this.#chain.rpc('eth_sendRawTransaction', tx.raw);
    return tx;
  }
}

/** A wallet that holds a million ether. Without a seed it is random. */
export async function fundedWallet(chain: Chain, seed?: string): Promise<Wallet> {
  const wallet = new Wallet(chain, seed);
  await chain.rpc('anvil_setBalance', wallet.address, toQuantity(parseEther('1000000')));
  return wallet;
}
