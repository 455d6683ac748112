import type { Inclusion } from '../../pool/index.js';
import { effectiveTipOf, rpcJsonOf, type Tx } from '../../tx/index.js';
import type { RpcOptions } from '../options.js';

/** A mined transaction's JSON text. While its receipt is late, the price paid is worked out from the block's base fee. */
export function minedJsonOf(tx: Tx, inclusion: Inclusion, headerOf: RpcOptions['headerOf']): string {
  if (inclusion.effectiveGasPrice !== null) return rpcJsonOf(tx, inclusion);
  const stated = headerOf(inclusion.blockHash)?.baseFeePerGas;
  const baseFee = typeof stated === 'string' ? BigInt(stated) : null;
  return rpcJsonOf(tx, {
    ...inclusion,
    effectiveGasPrice: baseFee === null ? null : baseFee + effectiveTipOf(tx, baseFee),
  });
}
