import { toQuantity } from '../common/json.js';
import { hexOf } from './crypto.js';
import { detailsFrom, detailsOf, gasOf, nonceOf, quantityOf } from './details.js';
import { type Authorization, readAccessList, readFields } from './fields.js';
import { bytesOf, SET_CODE_TYPE, type Tx } from './tx.js';

/** Where a transaction was mined. What is null is not known. */
export interface MinedAt {
  readonly blockHash: string;
  readonly blockNumber: number;
  readonly index: number;
  /** In milliseconds. */
  readonly time: number | null;
  readonly effectiveGasPrice: bigint | null;
}

const orNull = (value: number | bigint | null): string => (value === null ? 'null' : `"${toQuantity(value)}"`);

const UNMINED = '"blockHash":null,"blockNumber":null,"blockTimestamp":null,"transactionIndex":null';

/**
 * A transaction's JSON text as geth gives it. Every value is hex of our own making, so none needs escaping. One whose
 * signed bytes we lack has no lists.
 */
export function rpcJsonOf(tx: Tx, mined: MinedAt | null = null): string {
  const { type, to, maxFeePerGas } = tx;
  const bytes = bytesOf(tx);
  const fields = bytes && readFields(bytes);
  const { input, chainId, v, r, s, maxFeePerBlobGas, blobVersionedHashes } = fields
    ? detailsFrom(fields)
    : detailsOf(tx);
  const gasPrice = mined === null || type < 2 ? maxFeePerGas : mined.effectiveGasPrice;

  let json = `{${mined === null ? UNMINED : placeOf(mined)},"hash":"${tx.hash}","type":"${toQuantity(type)}"`;
  json += `,"from":"${tx.from}","to":${to === null ? 'null' : `"${to}"`},"nonce":"${toQuantity(nonceOf(tx))}"`;
  json += `,"value":"${toQuantity(tx.value)}","gas":"${toQuantity(gasOf(tx))}","gasPrice":${orNull(gasPrice)}`;
  if (type >= 2) {
    json += `,"maxFeePerGas":"${toQuantity(maxFeePerGas)}"`;
    json += `,"maxPriorityFeePerGas":"${toQuantity(tx.maxPriorityFeePerGas)}"`;
  }
  if (maxFeePerBlobGas !== null) json += `,"maxFeePerBlobGas":"${toQuantity(maxFeePerBlobGas)}"`;
  if (blobVersionedHashes !== null) json += `,"blobVersionedHashes":${JSON.stringify(blobVersionedHashes)}`;
  if (chainId !== null) json += `,"chainId":"${toQuantity(chainId)}"`;
  if (bytes && fields && type >= 1) json += `,"accessList":${JSON.stringify(readAccessList(bytes, fields))}`;
  if (fields && type === SET_CODE_TYPE) {
    json += `,"authorizationList":${JSON.stringify(fields.authorizations.map(authorizationOf))}`;
  }
  return `${json},"input":"${input}","v":"${v}","r":"${r}","s":"${s}"${type === 0 ? '' : `,"yParity":"${v}"`}}`;
}

function placeOf({ blockHash, blockNumber, time, index }: MinedAt): string {
  const block = `"blockHash":"${blockHash}","blockNumber":"${toQuantity(blockNumber)}"`;
  return `${block},"blockTimestamp":${orNull(time && Math.floor(time / 1000))},"transactionIndex":"${toQuantity(index)}"`;
}

function authorizationOf({ chainId, address, nonce, signature: { v, r, s } }: Authorization): object {
  return {
    chainId: toQuantity(chainId),
    address: hexOf(address),
    nonce: toQuantity(nonce),
    yParity: toQuantity(v),
    r: quantityOf(r),
    s: quantityOf(s),
  };
}
