import secp256k1 from 'secp256k1';
import { hexOf, keccak } from '../../../src/tx/crypto.js';
import { encodeInteger, encodeList, encodeString } from '../../../src/tx/rlp.js';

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

const MAX_FEE_PER_BLOB_GAS = 1_000_000_000;
const AUTHORIZATION_PREFIX = '05';

export const quantity = (value: number | bigint): string => `0x${value.toString(16)}`;

const integer = (value: number | bigint): string => encodeInteger(value.toString(16));
const bytes = (hex: string): string => encodeString(hex.slice(2));
const digestOf = (digits: string): Buffer => keccak(Buffer.from(digits, 'hex'));

export function walletOf(key: Buffer): Wallet {
  return { key, address: hexOf(keccak(secp256k1.publicKeyCreate(key, false).subarray(1)), 12) };
}

export function sign(tx: Unsigned, sender: Wallet): Signed {
  const { type } = tx;
  const authorizations = tx.delegations.map(({ authority, address }) => authorize(authority, address));
  const items = itemsOf(tx, authorizations.map(({ encoded }) => encoded).join(''));
  const prefix = type === 0 ? '' : `0${type}`;
  const replayGuard = type === 0 ? integer(CHAIN_ID) + integer(0) + integer(0) : '';
  const { parity, r, s } = signDigits(prefix + encodeList(items + replayGuard), sender);
  const v = type === 0 ? CHAIN_ID * 2 + 35 + parity : parity;
  const raw = prefix + encodeList(items + integer(v) + integer(r) + integer(s));
  const hash = hexOf(digestOf(raw));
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
    ...(type === 4 && { authorizationList: authorizations.map(({ fields }) => fields) }),
    v: quantity(v),
    r: quantity(r),
    s: quantity(s),
    ...(type >= 1 && { yParity: quantity(parity) }),
  });
  return { hash, size: raw.length / 2, json };
}

function itemsOf(tx: Unsigned, authorizations: string): string {
  const accesses = tx.accessList.map(({ address, storageKeys }) =>
    encodeList(bytes(address) + encodeList(storageKeys.map(bytes).join(''))),
  );
  return [
    tx.type >= 1 ? integer(CHAIN_ID) : '',
    integer(tx.nonce),
    tx.type >= 2 ? integer(tx.tip) : '',
    integer(tx.cap) + integer(tx.gas) + bytes(tx.to ?? '0x') + integer(tx.value) + bytes(tx.input),
    tx.type >= 1 ? encodeList(accesses.join('')) : '',
    tx.type === 3 ? integer(MAX_FEE_PER_BLOB_GAS) + encodeList(tx.blobVersionedHashes.map(bytes).join('')) : '',
    tx.type === 4 ? encodeList(authorizations) : '',
  ].join('');
}

function authorize(authority: Wallet, address: string): { encoded: string; fields: Record<string, string> } {
  const items = integer(CHAIN_ID) + bytes(address) + integer(0);
  const { parity, r, s } = signDigits(AUTHORIZATION_PREFIX + encodeList(items), authority);
  const signature = { yParity: quantity(parity), r: quantity(r), s: quantity(s) };
  return {
    encoded: encodeList(items + integer(parity) + integer(r) + integer(s)),
    fields: { chainId: quantity(CHAIN_ID), address, nonce: quantity(0), ...signature },
  };
}

function signDigits(digits: string, { key }: Wallet): { parity: number; r: bigint; s: bigint } {
  const { signature, recid } = secp256k1.ecdsaSign(digestOf(digits), key);
  const halves = Buffer.from(signature);
  return { parity: recid, r: BigInt(hexOf(halves, 0, 32)), s: BigInt(hexOf(halves, 32)) };
}
