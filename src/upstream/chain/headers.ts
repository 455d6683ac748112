import type { Head } from '../../pool/index.js';
import { type JsonObject, RpcError, readBigInt, readHash, readNumber, readObject } from '../rpc/index.js';

export type Header = Omit<Head, 'nextBaseFee'>;

/** The block asked for is not there, as happens during a reorg and behind a load balancer. */
export class MissingBlockError extends RpcError {
  constructor(which: string | number) {
    super('unreadable', `the Ethereum node has no block ${which}`);
  }
}

export function readBlockObject(which: string | number, json: unknown): JsonObject {
  if (json === null) throw new MissingBlockError(which);
  return readObject('the block', json);
}

export function readHeader(json: JsonObject): Header {
  return {
    number: readNumber("the block's number", json.number),
    hash: readHash("the block's hash", json.hash),
    parentHash: readHash("the block's parentHash", json.parentHash),
    time: readNumber("the block's timestamp", json.timestamp) * 1000,
    gasUsed: readNumber("the block's gasUsed", json.gasUsed),
    gasLimit: readNumber("the block's gasLimit", json.gasLimit),
    baseFee: readBigInt("the block's baseFeePerGas", json.baseFeePerGas ?? 0),
  };
}

/** EIP-1559 with mainnet's parameters: the target is half the limit, and the fee moves by at most an eighth. */
export function mainnetNextBaseFee({ baseFee, gasUsed, gasLimit }: Header): bigint {
  const target = BigInt(gasLimit) / 2n;
  if (baseFee === 0n || target === 0n) return baseFee;
  const excess = BigInt(gasUsed) - target;
  const change = (baseFee * excess) / target / 8n;
  return baseFee + (excess > 0n && change === 0n ? 1n : change);
}
