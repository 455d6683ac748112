import { unsqueeze, unsqueezedLength } from './squeeze.js';

/**
 * A signed transaction, kept small because a node holds hundreds of thousands. The fields that the pool sorts and
 * filters by are decoded; the rest stay in `raw` until `detailsOf` is asked for them.
 */
export interface Tx {
  /** Lower-case hex, as are `from` and `to`. */
  readonly hash: string;
  readonly from: string;
  /** Null for a contract creation. */
  readonly to: string | null;
  /** Above 2^53 this is rounded, and so is `gas`. `nonceOf` and `gasOf` are exact. */
  readonly nonce: number;
  readonly type: number;
  readonly gas: number;
  readonly value: bigint;
  /** For types 0 and 1, both fees are the gas price. */
  readonly maxFeePerGas: bigint;
  readonly maxPriorityFeePerGas: bigint;
  /** The most that its blobs can cost, in wei. */
  readonly maxBlobFee: bigint;
  /**
   * The signed bytes without blobs, squeezed. Read them with `bytesOf`.
   * Null if the fields do not re-encode to the hash, in which case `unencoded` keeps them.
   */
  readonly raw: string | null;
  readonly unencoded: TxDetails | null;
}

export interface TxDetails {
  readonly input: string;
  /** Null for a type 0 transaction that is valid on every chain. */
  readonly chainId: bigint | null;
  /** Hex quantities. For types above 0, `v` is the parity. */
  readonly v: string;
  readonly r: string;
  readonly s: string;
  readonly maxFeePerBlobGas: bigint | null;
  readonly blobVersionedHashes: readonly string[] | null;
  /** Present only if either is above 2^53. */
  readonly exact?: { readonly nonce: bigint; readonly gas: bigint };
}

/** The transaction is at fault: it cannot be read, or its signature does not hold on this chain. */
export class TxError extends Error {
  override readonly name = 'TxError';
}

export const BLOB_TYPE = 3;
export const SET_CODE_TYPE = 4;
const GAS_PER_BLOB = 131_072n;

export function maxBlobFeeOf(blobs: Pick<TxDetails, 'maxFeePerBlobGas' | 'blobVersionedHashes'>): bigint {
  const { maxFeePerBlobGas, blobVersionedHashes } = blobs;
  if (maxFeePerBlobGas === null || blobVersionedHashes === null) return 0n;
  return maxFeePerBlobGas * GAS_PER_BLOB * BigInt(blobVersionedHashes.length);
}

/** What a block's builder earns per gas. Negative while the cap is below the base fee. */
export function effectiveTipOf(tx: Tx, baseFee: bigint): bigint {
  const headroom = tx.maxFeePerGas - baseFee;
  return headroom < tx.maxPriorityFeePerGas ? headroom : tx.maxPriorityFeePerGas;
}

export function bytesOf(tx: Tx): Buffer | null {
  return tx.raw === null ? null : unsqueeze(tx.raw);
}

/** The length of its signed bytes, or roughly that if it has none. Its body takes no more memory than this. */
export function sizeOf(tx: Tx): number {
  return tx.raw === null ? (tx.unencoded?.input.length ?? 0) : unsqueezedLength(tx.raw);
}

/** False for the system transactions that some chains put in their blocks, whose nonces mean nothing. */
export function isSigned(tx: Tx): boolean {
  return tx.unencoded === null || tx.unencoded.r !== '0x0';
}

/**
 * Whether it is known to spend that nonce of its sender's account. A type that we do not know may count its nonces
 * apart, and a huge nonce has such a counter's key in its upper bits.
 */
export function hasSlot(tx: Tx): boolean {
  return tx.type <= SET_CODE_TYPE && isSigned(tx) && Number.isSafeInteger(tx.nonce);
}

export function isOversized({ nonce, gas }: Pick<Tx, 'nonce' | 'gas'>): boolean {
  return nonce > Number.MAX_SAFE_INTEGER || gas > Number.MAX_SAFE_INTEGER;
}

export function safeInteger(name: string, value: bigint | number): number {
  const number = Number(value);
  if (!Number.isSafeInteger(number)) throw new TxError(`${name} is above 2^53`);
  return number;
}
