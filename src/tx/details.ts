import { type Fields, readFields } from './fields.js';
import { unsqueeze } from './squeeze.js';
import { BLOB_TYPE, isOversized, type Tx, type TxDetails } from './tx.js';

const SELECTOR_LENGTH = '0x12345678'.length;

/** Decodes the rarely read fields, anew on each call. */
export function detailsOf(tx: Tx): TxDetails {
  return tx.unencoded ?? detailsFrom(readFields(unsqueeze(tx.raw ?? '')));
}

/** The first four bytes of the input, or null if it is shorter. */
export function selectorOf(tx: Tx): string | null {
  const input = tx.unencoded?.input ?? `0x${readFields(unsqueeze(tx.raw ?? '')).input.toString('hex', 0, 4)}`;
  return input.length < SELECTOR_LENGTH ? null : input.slice(0, SELECTOR_LENGTH);
}

export function blobCountOf(tx: Tx): number {
  return tx.type === BLOB_TYPE ? (detailsOf(tx).blobVersionedHashes?.length ?? 0) : 0;
}

export function inputOf(tx: Tx): Buffer {
  if (tx.unencoded !== null) return Buffer.from(tx.unencoded.input.slice(2), 'hex');
  return readFields(unsqueeze(tx.raw ?? '')).input;
}

export function nonceOf(tx: Tx): bigint {
  return exactOf(tx)?.nonce ?? BigInt(tx.nonce);
}

export function gasOf(tx: Tx): bigint {
  return exactOf(tx)?.gas ?? BigInt(tx.gas);
}

/** What the sender must own for the transaction to be valid. */
export function maxCostOf(tx: Tx): bigint {
  return gasOf(tx) * tx.maxFeePerGas + tx.value + tx.maxBlobFee;
}

function exactOf(tx: Tx): TxDetails['exact'] {
  if (!isOversized(tx)) return undefined;
  return tx.raw === null ? tx.unencoded?.exact : readFields(unsqueeze(tx.raw));
}

export function detailsFrom(fields: Fields): TxDetails {
  const { v, r, s } = fields.signature;
  return {
    input: `0x${fields.input.toString('hex')}`,
    chainId: fields.chainId,
    v: `0x${v.toString(16)}`,
    r: quantityOf(r),
    s: quantityOf(s),
    maxFeePerBlobGas: fields.maxFeePerBlobGas,
    blobVersionedHashes: fields.blobVersionedHashes,
  };
}

export function quantityOf(integer: Buffer): string {
  const digits = integer.toString('hex');
  return `0x${(digits[0] === '0' ? digits.slice(1) : digits) || '0'}`;
}
