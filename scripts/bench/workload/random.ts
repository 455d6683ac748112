import { type Cipher, createCipheriv, createHash } from 'node:crypto';

/** Pairs of a share from 0 to 1 and the value that this share of the draws stays under. */
export type Quantiles = readonly (readonly [share: number, value: number])[];

const REFILL_BYTES = 1 << 16;

/** Seeded randomness: the AES key stream of the seed's hash, which is the same on every machine. */
export class Random {
  private readonly cipher: Cipher;
  private stock: Buffer = Buffer.alloc(0);
  private used = 0;

  /** One that gives only a few draws is cheaper with a small `refillBytes`. */
  constructor(
    seed: string,
    private readonly refillBytes = REFILL_BYTES,
  ) {
    this.cipher = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  }

  bytes(length: number): Buffer {
    if (this.used + length > this.stock.length) {
      this.stock = this.cipher.update(Buffer.alloc(Math.max(length, this.refillBytes)));
      this.used = 0;
    }
    this.used += length;
    return this.stock.subarray(this.used - length, this.used);
  }

  /** With `0x`. */
  hex(byteLength: number): string {
    return `0x${this.bytes(byteLength).toString('hex')}`;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return this.bytes(4).readUInt32BE() / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  /** Draws from the distribution that runs in straight lines between the quantiles. */
  from(quantiles: Quantiles): number {
    const share = this.fraction();
    let [lowShare, low] = [0, 0];
    for (const [highShare, high] of quantiles) {
      if (share < highShare) return low + ((high - low) * (share - lowShare)) / (highShare - lowShare);
      [lowShare, low] = [highShare, high];
    }
    return low;
  }
}
