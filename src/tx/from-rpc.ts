import { keccak } from './crypto.js';
import { legacyChainId } from './fields.js';
import { encodeInteger, encodeList, encodeString } from './rlp.js';
import { data, type JsonObject, list, object, quantity } from './rpc-values.js';
import { BLOB_TYPE, maxBlobFeeOf, SET_CODE_TYPE, safeInteger, type Tx, type TxDetails } from './tx.js';

/** The fields that every type has, checked but still in hex. */
interface Common {
  type: number;
  chainId: string | null;
  nonce: string;
  tip: string;
  cap: string;
  gas: string;
  to: string | null;
  value: string;
  input: string;
  v: string;
  r: string;
  s: string;
}

const NO_BLOBS = { maxFeePerBlobGas: null, blobVersionedHashes: null };

/**
 * Reads a transaction as any client's JSON-RPC gives it, trusting `hash` and `from`. `chainId` stands in where the
 * client leaves it out. Throws `TxError`.
 */
export function txFromRpc(value: unknown, chainId: bigint): Tx {
  const json = object('the transaction', value);
  const hash = data('hash', json.hash, 32);
  const common = readCommon(json, chainId);
  const blobs = common.type === BLOB_TYPE ? readBlobs(json) : NO_BLOBS;
  const bytes = common.type <= SET_CODE_TYPE ? Buffer.from(encode(json, common, blobs), 'hex') : null;
  const raw = bytes !== null && hash.endsWith(keccak(bytes).toString('hex')) ? bytes.toString('latin1') : null;
  const maxFeePerGas = BigInt(common.cap);
  return {
    hash,
    from: data('from', json.from, 20),
    to: common.to,
    nonce: safeInteger('nonce', Number(common.nonce)),
    type: common.type,
    gas: safeInteger('gas', Number(common.gas)),
    value: common.value === '0x0' ? 0n : BigInt(common.value),
    maxFeePerGas,
    maxPriorityFeePerGas: common.tip === common.cap ? maxFeePerGas : BigInt(common.tip),
    maxBlobFee: maxBlobFeeOf(blobs),
    raw,
    unencoded: raw === null ? unencoded(common, blobs) : null,
  };
}

function readCommon(json: JsonObject, chainId: bigint): Common {
  const type = safeInteger('type', Number(quantity('type', json.type ?? 0)));
  // An unknown type may have no fee or nonce at all.
  const absent = type > SET_CODE_TYPE ? 0 : undefined;
  // From type 2 on, gasPrice is not signed, and turns into the price paid once mined.
  const cap = quantity('the gas price', (type < 2 ? null : json.maxFeePerGas) ?? json.gasPrice ?? absent);
  const to = json.to ?? '0x';
  return {
    type,
    chainId: type === 0 ? null : quantity('chainId', json.chainId ?? `0x${chainId.toString(16)}`),
    nonce: quantity('nonce', json.nonce ?? absent),
    tip: type < 2 ? cap : quantity('maxPriorityFeePerGas', json.maxPriorityFeePerGas ?? cap),
    cap,
    gas: quantity('gas', json.gas ?? absent),
    to: to === '0x' ? null : data('to', to, 20),
    value: quantity('value', json.value ?? absent),
    input: data('input', json.input ?? json.data ?? '0x'),
    v: type === 0 ? quantity('v', json.v ?? 0) : readParity(json),
    r: quantity('r', json.r ?? 0),
    s: quantity('s', json.s ?? 0),
  };
}

/** Some clients give only `v`, and some of those write it as they would for type 0. */
function readParity(json: JsonObject): string {
  if (json.yParity !== undefined && json.yParity !== null) return quantity('yParity', json.yParity);
  const v = BigInt(quantity('v', json.v ?? 0));
  return `0x${v < 27n ? v.toString(16) : (v + 1n) % 2n}`;
}

type Blobs = Pick<TxDetails, 'maxFeePerBlobGas' | 'blobVersionedHashes'>;

function readBlobs(json: JsonObject): Blobs {
  const hashes = list('blobVersionedHashes', json.blobVersionedHashes);
  return {
    maxFeePerBlobGas: BigInt(quantity('maxFeePerBlobGas', json.maxFeePerBlobGas ?? 0)),
    blobVersionedHashes: hashes.map((hash) => data('a blob hash', hash, 32)),
  };
}

const integer = (hex: string): string => encodeInteger(hex.slice(2));
const bytes = (hex: string): string => encodeString(hex.slice(2));
const each = <T>(items: readonly T[], encodeItem: (item: T) => string): string =>
  encodeList(items.map(encodeItem).join(''));

function encode(json: JsonObject, common: Common, blobs: Blobs): string {
  const { type } = common;
  let items = common.chainId === null ? '' : integer(common.chainId);
  items += integer(common.nonce);
  if (type >= 2) items += integer(common.tip);
  items += integer(common.cap) + integer(common.gas) + bytes(common.to ?? '0x');
  items += integer(common.value) + bytes(common.input);
  if (type >= 1) items += each(list('accessList', json.accessList), encodeAccess);
  if (blobs.maxFeePerBlobGas !== null) items += encodeInteger(blobs.maxFeePerBlobGas.toString(16));
  if (blobs.blobVersionedHashes !== null) items += each(blobs.blobVersionedHashes, bytes);
  if (type === SET_CODE_TYPE) items += each(list('authorizationList', json.authorizationList), encodeAuthorization);
  items += integer(common.v) + integer(common.r) + integer(common.s);
  return (type === 0 ? '' : `0${type}`) + encodeList(items);
}

function encodeAccess(value: unknown): string {
  const access = object('an accessList entry', value);
  const keys = each(list('storageKeys', access.storageKeys), (key) => bytes(data('a storage key', key, 32)));
  return encodeList(bytes(data('an accessList address', access.address, 20)) + keys);
}

function encodeAuthorization(value: unknown): string {
  const json = object('an authorization', value);
  const field = (name: string): string => integer(quantity(`an authorization's ${name}`, json[name]));
  const address = bytes(data("an authorization's address", json.address, 20));
  return encodeList(field('chainId') + address + field('nonce') + integer(readParity(json)) + field('r') + field('s'));
}

function unencoded({ chainId, input, v, r, s }: Common, blobs: Blobs): TxDetails {
  const trimmed = (hex: string): string => `0x${BigInt(hex).toString(16)}`;
  return {
    input,
    chainId: chainId === null ? legacyChainId(BigInt(v)) : BigInt(chainId),
    v: trimmed(v),
    r: trimmed(r),
    s: trimmed(s),
    ...blobs,
  };
}
