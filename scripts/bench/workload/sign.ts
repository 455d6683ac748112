import secp256k1 from 'secp256k1';
import { hexOf, keccak } from '../../../src/tx/crypto.js';
import { RlpWriter } from '../../../src/tx/rlp-writer.js';

// ethers would take a quarter of an hour to sign the full pool. The tests check these signatures against it.

export const CHAIN_ID = 1337;

export interface Wallet {
  key: Buffer;
  address: string;
}

export interface Unsigned {
  type: number;
  nonce: number;
  /** Both in wei. Types 0 and 1 pay the cap. */
  cap: number;
  tip: number;
  gas: number;
  to: string | null;
  value: bigint;
  input: string;
  accessList: { address: string; storageKeys: string[] }[];
  blobVersionedHashes: string[];
  delegations: { authority: Wallet; address: string }[];
}

export interface Signed {
  hash: string;
  /** The length of the signed bytes. */
  size: number;
  /** The object that geth serves for a pooled transaction, with its fields in geth's order. */
  json: string;
}

type Authorization = Record<'chainId' | 'address' | 'nonce' | 'yParity' | 'r' | 's', string>;

const MAX_FEE_PER_BLOB_GAS = 1_000_000_000;
const AUTHORIZATION_TYPE = 5;

export const quantity = (value: number | bigint): string => `0x${value.toString(16)}`;

const rlp = new RlpWriter();

function writeIntegers(...values: (number | bigint)[]): void {
  for (const value of values) rlp.integer(quantity(value));
}

export function walletOf(key: Buffer): Wallet {
  return { key, address: hexOf(keccak(secp256k1.publicKeyCreate(key, false).subarray(1)), 12) };
}

export function sign(tx: Unsigned, sender: Wallet): Signed {
  const { type } = tx;
  const authorizations = tx.delegations.map(({ authority, address }) => authorize(authority, address));
  const encode = (...last: (number | bigint)[]) =>
    rlp.envelope(type, () => {
      writeItems(tx, authorizations);
      writeIntegers(...last);
    });
  const { parity, r, s } = signBytes(type === 0 ? encode(CHAIN_ID, 0, 0) : encode(), sender);
  const v = type === 0 ? CHAIN_ID * 2 + 35 + parity : parity;
  const raw = encode(v, r, s);
  const hash = hexOf(keccak(raw));
  const json = JSON.stringify({
    blockHash: null,
    blockNumber: null,
    from: sender.address,
    gas: quantity(tx.gas),
    gasPrice: quantity(tx.cap),
    ...(type >= 2 && { maxFeePerGas: quantity(tx.cap), maxPriorityFeePerGas: quantity(tx.tip) }),
    ...(type === 3 && { maxFeePerBlobGas: quantity(MAX_FEE_PER_BLOB_GAS) }),
    hash,
    input: tx.input,
    nonce: quantity(tx.nonce),
    to: tx.to,
    transactionIndex: null,
    value: quantity(tx.value),
    type: quantity(type),
    ...(type >= 1 && { accessList: tx.accessList }),
    chainId: quantity(CHAIN_ID),
    ...(type === 3 && { blobVersionedHashes: tx.blobVersionedHashes }),
    ...(type === 4 && { authorizationList: authorizations }),
    v: quantity(v),
    r: quantity(r),
    s: quantity(s),
    ...(type >= 1 && { yParity: quantity(parity) }),
  });
  return { hash, size: raw.length, json };
}

function writeItems(tx: Unsigned, authorizations: Authorization[]): void {
  if (tx.type >= 1) writeIntegers(CHAIN_ID);
  writeIntegers(tx.nonce, ...(tx.type >= 2 ? [tx.tip] : []), tx.cap, tx.gas);
  rlp.string(tx.to ?? '0x');
  writeIntegers(tx.value);
  rlp.string(tx.input);
  if (tx.type >= 1) rlp.each(tx.accessList, writeAccess);
  if (tx.type === 3) writeIntegers(MAX_FEE_PER_BLOB_GAS);
  if (tx.type === 3) rlp.each(tx.blobVersionedHashes, (hash) => rlp.string(hash));
  if (tx.type === 4) rlp.each(authorizations, writeAuthorization);
}

function writeAccess({ address, storageKeys }: Unsigned['accessList'][number]): void {
  rlp.list(() => {
    rlp.string(address);
    rlp.each(storageKeys, (key) => rlp.string(key));
  });
}

function writeAuthorization({ address, yParity, r, s }: Authorization): void {
  rlp.list(() => {
    writeDelegation(address);
    for (const item of [yParity, r, s]) rlp.integer(item);
  });
}

function writeDelegation(address: string): void {
  writeIntegers(CHAIN_ID);
  rlp.string(address);
  writeIntegers(0);
}

function authorize(authority: Wallet, address: string): Authorization {
  const message = rlp.envelope(AUTHORIZATION_TYPE, () => writeDelegation(address));
  const { parity, r, s } = signBytes(message, authority);
  const signature = { yParity: quantity(parity), r: quantity(r), s: quantity(s) };
  return { chainId: quantity(CHAIN_ID), address, nonce: quantity(0), ...signature };
}

function signBytes(message: Buffer, { key }: Wallet): { parity: number; r: bigint; s: bigint } {
  const { signature, recid } = secp256k1.ecdsaSign(keccak(message), key);
  const halves = Buffer.from(signature);
  return { parity: recid, r: BigInt(hexOf(halves, 0, 32)), s: BigInt(hexOf(halves, 32)) };
}
