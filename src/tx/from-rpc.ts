import { keccak } from './crypto.js';
import { legacyChainId } from './fields.js';
import { RlpWriter } from './rlp-writer.js';
import { data, type JsonObject, list, object, quantity } from './rpc-values.js';
import { squeeze } from './squeeze.js';
import { BLOB_TYPE, isOversized, maxBlobFeeOf, SET_CODE_TYPE, safeInteger, type Tx, type TxDetails } from './tx.js';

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
  /** Its digits are not checked, as the hash will vouch for them at less cost. */
  input: string;
  v: string;
  r: string;
  s: string;
}

const NO_BLOBS = { maxFeePerBlobGas: null, blobVersionedHashes: null };
/** Scratch space, which keeps nothing between calls. */
const rlp = new RlpWriter();

/**
 * Reads a transaction as any client's JSON-RPC gives it, trusting `hash` and `from`. `chainId` stands in where the
 * client leaves it out. Throws `TxError`.
 */
export function txFromRpc(value: unknown, chainId: bigint): Tx {
  const json = object('the transaction', value);
  const hash = data('hash', json.hash, 32);
  const common = readCommon(json, chainId);
  const blobs = common.type === BLOB_TYPE ? readBlobs(json) : NO_BLOBS;
  const nonce = Number(common.nonce);
  // Peers refuse a larger nonce, and what has no bytes is not sent to them.
  const bytes = common.type <= SET_CODE_TYPE && Number.isSafeInteger(nonce) ? encode(json, common, blobs) : null;
  const raw = bytes !== null && hash.endsWith(keccak(bytes).toString('hex')) ? squeeze(bytes) : null;
  const maxFeePerGas = BigInt(common.cap);
  return {
    hash,
    from: data('from', json.from, 20),
    to: common.to,
    nonce,
    type: common.type,
    gas: Number(common.gas),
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
  const input = json.input ?? json.data ?? '0x';
  return {
    type,
    chainId: type === 0 ? null : quantity('chainId', json.chainId ?? `0x${chainId.toString(16)}`),
    nonce: quantity('nonce', json.nonce ?? absent),
    tip: type < 2 ? cap : quantity('maxPriorityFeePerGas', json.maxPriorityFeePerGas ?? cap),
    cap,
    gas: quantity('gas', json.gas ?? absent),
    to: to === '0x' ? null : data('to', to, 20),
    value: quantity('value', json.value ?? absent),
    input: typeof input === 'string' && input.startsWith('0x') ? input : data('input', input),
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

function encode(json: JsonObject, common: Common, blobs: Blobs): Buffer {
  const { type } = common;
  return rlp.envelope(type, () => {
    if (common.chainId !== null) rlp.integer(common.chainId);
    rlp.integer(common.nonce);
    if (type >= 2) rlp.integer(common.tip);
    rlp.integer(common.cap);
    rlp.integer(common.gas);
    rlp.string(common.to ?? '0x');
    rlp.integer(common.value);
    rlp.string(common.input);
    if (type >= 1) rlp.each(list('accessList', json.accessList), writeAccess);
    if (blobs.maxFeePerBlobGas !== null) rlp.integer(`0x${blobs.maxFeePerBlobGas.toString(16)}`);
    if (blobs.blobVersionedHashes !== null) rlp.each(blobs.blobVersionedHashes, (hash) => rlp.string(hash));
    if (type === SET_CODE_TYPE) rlp.each(list('authorizationList', json.authorizationList), writeAuthorization);
    rlp.integer(common.v);
    rlp.integer(common.r);
    rlp.integer(common.s);
  });
}

function writeAccess(value: unknown): void {
  const access = object('an accessList entry', value);
  rlp.list(() => {
    rlp.string(data('an accessList address', access.address, 20));
    rlp.each(list('storageKeys', access.storageKeys), (key) => rlp.string(data('a storage key', key, 32)));
  });
}

function writeAuthorization(value: unknown): void {
  const json = object('an authorization', value);
  const writeField = (name: string): void => rlp.integer(quantity(`an authorization's ${name}`, json[name]));
  rlp.list(() => {
    writeField('chainId');
    rlp.string(data("an authorization's address", json.address, 20));
    writeField('nonce');
    rlp.integer(readParity(json));
    writeField('r');
    writeField('s');
  });
}

function unencoded({ chainId, nonce, gas, input, v, r, s }: Common, blobs: Blobs): TxDetails {
  const trimmed = (hex: string): string => `0x${BigInt(hex).toString(16)}`;
  const needsExact = isOversized({ nonce: Number(nonce), gas: Number(gas) });
  return {
    input: data('input', input),
    chainId: chainId === null ? legacyChainId(BigInt(v)) : BigInt(chainId),
    v: trimmed(v),
    r: trimmed(r),
    s: trimmed(s),
    ...blobs,
    ...(needsExact && { exact: { nonce: BigInt(nonce), gas: BigInt(gas) } }),
  };
}
