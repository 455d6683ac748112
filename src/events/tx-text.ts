import { formatGwei } from '../common/formats.js';
import { checksumAddress, detailsOf, type Tx, type TxDetails } from '../tx/index.js';

/** The parts of a transaction that cost something to write out, each worked out when first asked for. */
export class TxText {
  #from: string | undefined;
  #to: string | undefined;
  #gasPrice: string | undefined;
  #value: string | undefined;
  #details: TxDetails | undefined;

  constructor(private readonly tx: Tx) {}

  get from(): string {
    this.#from ??= checksumAddress(this.tx.from);
    return this.#from;
  }

  get to(): string {
    this.#to ??= this.tx.to === null ? '0x' : checksumAddress(this.tx.to);
    return this.#to;
  }

  get gasPrice(): string {
    this.#gasPrice ??= formatGwei(this.tx.maxFeePerGas);
    return this.#gasPrice;
  }

  get value(): string {
    this.#value ??= String(this.tx.value);
    return this.#value;
  }

  get details(): TxDetails {
    this.#details ??= detailsOf(this.tx);
    return this.#details;
  }
}
