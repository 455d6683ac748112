import { TxError, txFromBytes } from '../tx/index.js';
import type { Recovered } from './surroundings.js';
import type { SignedBytes } from './wire.js';

export function recoverAll(signed: readonly SignedBytes[], chainId: bigint): Recovered[] {
  return signed.map(({ hash, body }) => {
    try {
      return txFromBytes(body, chainId, hash);
    } catch (error) {
      if (error instanceof TxError) return error.message;
      throw error;
    }
  });
}
