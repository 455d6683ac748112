import { hexOf } from './crypto.js';
import { RlpReader } from './rlp-reader.js';
import { BLOB_TYPE, SET_CODE_TYPE, TxError } from './tx.js';

/** Everything in a transaction's signed bytes. */
export interface Fields {
  type: number;
  chainId: bigint | null;
  nonce: bigint;
  maxPriorityFeePerGas: bigint;
  maxFeePerGas: bigint;
  gas: bigint;
  to: string | null;
  value: bigint;
  input: Buffer;
  /** Where the access list begins, for `readAccessList`. Type 0 has none. */
  accessListAt: number;
  maxFeePerBlobGas: bigint | null;
  blobVersionedHashes: string[] | null;
  authorizations: Authorization[];
  signature: Signature;
}

export interface Signature {
  /** The encoded items that it covers. */
  signed: Buffer;
  v: bigint;
  r: Buffer;
  s: Buffer;
}

export interface Authorization {
  chainId: bigint;
  address: Buffer;
  nonce: bigint;
  signature: Signature;
}

export interface Access {
  address: string;
  storageKeys: string[];
}

const FIRST_LIST_BYTE = 0xc0;

/** The chain id that EIP-155 folds into a type 0 transaction's `v`. */
export function legacyChainId(v: bigint): bigint | null {
  return v >= 35n ? (v - 35n) / 2n : null;
}

export function readFields(bytes: Buffer): Fields {
  const first = bytes[0] ?? 0;
  const isTyped = first < FIRST_LIST_BYTE;
  if (isTyped && (first === 0 || first > SET_CODE_TYPE)) throw new TxError(`type ${first} is not known`);
  const type = isTyped ? first : 0;
  const envelope = new RlpReader(bytes, isTyped ? 1 : 0);
  const items = envelope.list();
  envelope.expectEnd();
  const start = items.position;

  const chainId = isTyped ? items.integer() : null;
  const nonce = items.integer();
  const maxPriorityFeePerGas = items.integer();
  const maxFeePerGas = type >= 2 ? items.integer() : maxPriorityFeePerGas;
  const gas = items.integer();
  const to = readRecipient(items);
  const value = items.integer();
  const input = items.string();
  const accessListAt = items.position;
  if (isTyped) items.each(skipAccess);
  const maxFeePerBlobGas = type === BLOB_TYPE ? items.integer() : null;
  const blobVersionedHashes = type === BLOB_TYPE ? items.each((hashes) => hexOf(hashes.fixed(32))) : null;
  const authorizations = type === SET_CODE_TYPE ? items.each((list) => readAuthorization(bytes, list.list())) : [];
  const signature = readSignature(bytes, start, items);

  return {
    type,
    chainId: chainId ?? legacyChainId(signature.v),
    nonce,
    maxPriorityFeePerGas,
    maxFeePerGas,
    gas,
    to,
    value,
    input,
    accessListAt,
    maxFeePerBlobGas,
    blobVersionedHashes,
    authorizations,
    signature,
  };
}

export function readAccessList(bytes: Buffer, { accessListAt }: Fields): Access[] {
  return new RlpReader(bytes, accessListAt).each((accessList) => {
    const access = accessList.list();
    return { address: hexOf(access.string()), storageKeys: access.each((keys) => hexOf(keys.string())) };
  });
}

function readRecipient(items: RlpReader): string | null {
  const address = items.string();
  if (address.length === 0) return null;
  if (address.length !== 20) throw new TxError(`the recipient has ${address.length} bytes instead of 20`);
  return hexOf(address);
}

function skipAccess(accessList: RlpReader): void {
  const access = accessList.list();
  access.fixed(20);
  access.each((storageKeys) => storageKeys.fixed(32));
  access.expectEnd();
}

function readAuthorization(bytes: Buffer, items: RlpReader): Authorization {
  const start = items.position;
  const chainId = items.integer();
  const address = items.fixed(20);
  const nonce = items.integer();
  return { chainId, address, nonce, signature: readSignature(bytes, start, items) };
}

function readSignature(bytes: Buffer, start: number, items: RlpReader): Signature {
  const signed = bytes.subarray(start, items.position);
  const signature = { signed, v: items.integer(), r: items.integerBytes(), s: items.integerBytes() };
  items.expectEnd();
  return signature;
}
