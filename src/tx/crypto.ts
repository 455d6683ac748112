import { createRequire } from 'node:module';
import { createKeccak } from 'hash-wasm';
import secp256k1 from 'secp256k1';
import { TxError } from './tx.js';

// ethers does both jobs, but takes 15 times as long to hash and 40 times as long to recover.
const hasher = await createKeccak(256);

export function keccak(bytes: Uint8Array): Buffer {
  return Buffer.from(hasher.init().update(bytes).digest('binary'));
}

/** Hex with `0x`, as one flat string: a concatenation would keep both of its halves alive. */
export function hexOf(bytes: Buffer, start = 0, end = bytes.length): string {
  return ['0x', bytes.toString('hex', start, end)].join('');
}

const HALF_CURVE_ORDER = Buffer.from('7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0', 'hex');

/** The address that signed `digest`. `r` and `s` are big-endian, with or without leading zeros. */
export function recoverSigner(digest: Uint8Array, r: Uint8Array, s: Uint8Array, parity: bigint): string {
  if (r.length > 32 || s.length > 32) throw new TxError('the signature is longer than 32 bytes');
  if (parity !== 0n && parity !== 1n) throw new TxError(`the signature's parity is ${parity}, not 0 or 1`);
  const signature = Buffer.alloc(64);
  signature.set(r, 32 - r.length);
  signature.set(s, 64 - s.length);
  // Anyone can flip s to make a second hash for a transaction, which EIP-2 makes invalid.
  if (HALF_CURVE_ORDER.compare(signature, 32) < 0) throw new TxError('the signature has a high s (EIP-2)');
  let publicKey: Uint8Array;
  try {
    publicKey = secp256k1.ecdsaRecover(signature, Number(parity), digest, false);
  } catch (cause) {
    throw new TxError('no key made this signature', { cause });
  }
  return hexOf(keccak(publicKey.subarray(1)), 12);
}

/** False where the secp256k1 package has no binary and silently uses JavaScript instead. */
export function hasNativeRecovery(): boolean {
  try {
    createRequire(import.meta.url)('secp256k1/bindings');
    return true;
  } catch {
    return false;
  }
}

/** EIP-55, from a lower-case address. */
export function checksumAddress(address: string): string {
  const text = Buffer.from(address, 'latin1');
  const digits = text.subarray(2);
  const digest = keccak(digits);
  for (let i = 0; i < digits.length; i++) {
    const digit = digits[i] ?? 0;
    const isHigh = (digest[i >> 1] ?? 0) & (i % 2 === 0 ? 0x80 : 0x08);
    if (isHigh && digit >= 0x61) digits[i] = digit - 0x20;
  }
  return text.toString('latin1');
}
