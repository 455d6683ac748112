import { type Tx, TxError, txFromRpc } from '../tx/index.js';
import { isObject } from './rpc/json.js';

/** Reads a transaction from a pool or a feed. It is checked, as the endpoint may have changed chains unnoticed. */
export function readPooledTx(json: unknown, chainId: bigint): Tx | TxError {
  const stated = isObject(json) && typeof json.chainId === 'string' ? Number(json.chainId) : 0;
  if (stated !== 0 && stated !== Number(chainId)) return new TxError(`it is for chain ${stated}, not ${chainId}`);
  return readTx(json, chainId);
}

/** Returns the error instead of throwing it, since one unreadable transaction never stops the rest. */
export function readTx(json: unknown, chainId: bigint): Tx | TxError {
  try {
    return txFromRpc(json, chainId);
  } catch (error) {
    if (error instanceof TxError) return error;
    throw error;
  }
}
