import type { Inclusion, MinedTx } from '../pool/index.js';
import { type Tx, TxError } from '../tx/index.js';
import type { Context } from './context.js';
import { asRpcError, type Call, isObject, RpcError, readBigInt, readHash, readNumber, unwrap } from './rpc/index.js';
import { readPooledTx } from './transactions.js';

type Asker = Pick<Context, 'rpc' | 'chainId'>;

/** What the Ethereum node says of a hash. Only a plain null is `nowhere`: an error, such as "still indexing", is not. */
export type Lookup = { readonly hash: string } & (
  | { readonly found: 'nowhere' }
  | { readonly found: 'pooled'; readonly tx: Tx | TxError }
  | {
      readonly found: 'mined';
      readonly tx: Tx | TxError;
      readonly place: Pick<Inclusion, 'blockNumber' | 'blockHash' | 'index'>;
    }
  | { readonly found: 'error'; readonly error: RpcError }
);

export async function lookUp({ rpc, chainId }: Asker, hashes: readonly string[]): Promise<Lookup[]> {
  const outcomes = await rpc.batch(hashes.map((hash): Call => ['eth_getTransactionByHash', hash]));
  return hashes.map((hash, i) => {
    try {
      return readLookup(hash, unwrap(outcomes[i]), chainId);
    } catch (error) {
      return { hash, found: 'error', error: asRpcError(error) };
    }
  });
}

function readLookup(hash: string, json: unknown, chainId: bigint): Lookup {
  if (json === null) return { hash, found: 'nowhere' };
  if (!isObject(json) || readHash("the transaction's hash", json.hash) !== hash) {
    throw new RpcError('unreadable', 'eth_getTransactionByHash: the reply is not the transaction asked for');
  }
  const tx = readPooledTx(json, chainId);
  if (json.blockNumber === null || json.blockNumber === undefined) return { hash, found: 'pooled', tx };
  const place = {
    blockNumber: readNumber('blockNumber', json.blockNumber),
    blockHash: readHash('blockHash', json.blockHash),
    index: readNumber('transactionIndex', json.transactionIndex),
  };
  return { hash, found: 'mined', tx, place };
}

/** For a loop that has used what it could: backs it off if nothing at all was answered. */
export function throwIfAllFailed(lookups: readonly Lookup[]): void {
  const [first] = lookups;
  if (first?.found === 'error' && lookups.every(({ found }) => found === 'error')) throw first.error;
}

export type Outcome = Pick<Inclusion, 'success' | 'gasUsed' | 'effectiveGasPrice'>;

export const NO_RECEIPT: Outcome = { success: null, gasUsed: null, effectiveGasPrice: null };

/** A field is null if the receipt is missing, is from another block, or is too old to have it. */
export function outcomeOf(receipt: unknown, blockHash: string): Outcome {
  if (!isObject(receipt) || String(receipt.blockHash).toLowerCase() !== blockHash) return NO_RECEIPT;
  const status = Number(receipt.status ?? Number.NaN);
  return {
    success: status === 0 || status === 1 ? status === 1 : null,
    gasUsed: ifReadable(receipt.gasUsed, readNumber),
    effectiveGasPrice: ifReadable(receipt.effectiveGasPrice, readBigInt),
  };
}

function ifReadable<T>(value: unknown, read: (name: string, value: unknown) => T): T | null {
  // An endpoint that lacks a field lacks it in every receipt, and an error for each would stall the block.
  if (value === undefined || value === null) return null;
  try {
    return read('a field', value);
  } catch {
    return null;
  }
}

export async function inclusionOf({ rpc }: Asker, { hash, place }: Lookup & { found: 'mined' }): Promise<Inclusion> {
  const [receipt, block] = await rpc.batch([
    ['eth_getTransactionReceipt', hash],
    ['eth_getBlockByHash', place.blockHash, false],
  ]);
  const seconds = isObject(block) ? ifReadable(block.timestamp, readNumber) : null;
  return { ...place, time: seconds === null ? null : 1000 * seconds, ...outcomeOf(receipt, place.blockHash) };
}

export async function findMined(asker: Asker, hash: string): Promise<MinedTx | null> {
  const [lookup] = await lookUp(asker, [hash.toLowerCase()]);
  if (lookup?.found === 'error') throw lookup.error;
  if (lookup?.found !== 'mined') return null;
  if (lookup.tx instanceof TxError) throw new RpcError('unreadable', `${hash} is mined, but cannot be read`);
  return { tx: lookup.tx, inclusion: await inclusionOf(asker, lookup) };
}

export class WrongChainError extends RpcError {
  constructor(found: bigint, expected: bigint) {
    super('refused', `The Ethereum node is now on chain ${found}, not ${expected}, so nothing is taken from it.`);
  }
}

export function expectChain(outcome: unknown, expected: bigint): void {
  const found = readBigInt('the chain id', unwrap(outcome));
  if (found !== expected) throw new WrongChainError(found, expected);
}

/** The head to withdraw with. Read after an absence was seen, it covers any block that could have caused it. */
export async function readHeadNumber({ rpc, chainId }: Asker): Promise<number> {
  const [id, number] = await rpc.batch([['eth_chainId'], ['eth_blockNumber']]);
  expectChain(id, chainId);
  return readNumber('the block number', unwrap(number));
}
