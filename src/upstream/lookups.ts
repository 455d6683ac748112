import type { Inclusion, MinedTx } from '../pool/index.js';
import { NO_TRANSFERS, type Tx, TxError, transfersInLogs } from '../tx/index.js';
import type { Context } from './context.js';
import { type Standing, standingOf } from './orphans.js';
import { backOff, sleep } from './pacing.js';
import {
  asRpcError,
  type Call,
  isHash,
  isObject,
  RpcError,
  readBigInt,
  readHash,
  readNumber,
  unwrap,
} from './rpc/index.js';
import { readPooledTx } from './transactions.js';

export type Asker = Pick<Context, 'rpc' | 'chainId' | 'pool' | 'consistency'>;

const ZERO_HASH = `0x${'0'.repeat(64)}`;
const LONGEST_FINALITY_WAIT = 30_000;
const RECEIPT_RETRY = { first: 200, longest: 2_000 };

/** Null if there is none. Some clients write zeros for that. */
export function statedHash(value: unknown): string | null {
  return isHash(value) && value !== ZERO_HASH ? value.toLowerCase() : null;
}

/** What the Ethereum node says of a hash. A plain null or an orphaned block is `nowhere`, and "still indexing" is not. */
export type Lookup = { readonly hash: string } & (
  | { readonly found: 'nowhere' }
  | { readonly found: 'pooled'; readonly tx: Tx | TxError }
  | {
      readonly found: 'mined';
      readonly tx: Tx | TxError;
      readonly place: Pick<Inclusion, 'blockNumber' | 'blockHash' | 'index'>;
    }
  | { readonly found: 'error'; readonly error: RpcError; readonly mayBeMined?: true }
);

export async function lookUp(asker: Asker, hashes: readonly string[]): Promise<Lookup[]> {
  const { rpc, chainId, pool } = asker;
  const outcomes = await rpc.batch(hashes.map((hash): Call => ['eth_getTransactionByHash', hash]));
  const lookups = hashes.map((hash, i): Lookup => {
    try {
      return readLookup(hash, unwrap(outcomes[i]), chainId, pool.view.head?.number ?? 0);
    } catch (error) {
      return { hash, found: 'error', error: asRpcError(error) };
    }
  });
  return withoutOrphans(asker, lookups);
}

async function withoutOrphans(asker: Asker, lookups: Lookup[]): Promise<Lookup[]> {
  const standings = new Map<string, Standing>();
  for (const [i, lookup] of lookups.entries()) {
    if (lookup.found !== 'mined') continue;
    const { hash, place } = lookup;
    const standing = standings.get(place.blockHash) ?? (await standingOf(asker, place));
    standings.set(place.blockHash, standing);
    if (standing === 'orphaned') lookups[i] = { hash, found: 'nowhere' };
    else if (standing === 'contested') {
      const error = new RpcError('unreadable', `the endpoint gives two blocks for the number ${place.blockNumber}`);
      lookups[i] = { hash, found: 'error', error, mayBeMined: true };
    }
  }
  return lookups;
}

function readLookup(hash: string, json: unknown, chainId: bigint, head: number): Lookup {
  if (json === null) return { hash, found: 'nowhere' };
  if (!isObject(json) || readHash("the transaction's hash", json.hash) !== hash) {
    throw new RpcError('unreadable', 'eth_getTransactionByHash: the reply is not the transaction asked for');
  }
  const tx = readPooledTx(json, chainId);
  const blockHash = statedHash(json.blockHash);
  if (blockHash === null) {
    // Some clients name the block that they are still building. One that we have already is not that.
    const number = readNumber('blockNumber', json.blockNumber ?? 0);
    if (number === 0 || number > head) return { hash, found: 'pooled', tx };
    throw new RpcError('unreadable', 'eth_getTransactionByHash: the reply has a blockNumber but no blockHash');
  }
  const place = {
    blockNumber: readNumber('blockNumber', json.blockNumber),
    blockHash,
    index: readNumber('transactionIndex', json.transactionIndex),
  };
  return { hash, found: 'mined', tx, place };
}

/** For a loop that has used what it could: backs it off if nothing at all was answered. */
export function throwIfAllFailed(lookups: readonly Lookup[]): void {
  const [first] = lookups;
  if (first?.found === 'error' && lookups.every(({ found }) => found === 'error')) throw first.error;
}

export type Outcome = Pick<Inclusion, 'success' | 'gasUsed' | 'effectiveGasPrice' | 'transfers'>;

/** Whether the receipt, or a part of it that verdicts and transfers need, is missing. */
export const isPartial = ({ success, transfers }: Outcome): boolean => success === null || transfers === undefined;

export const NO_RECEIPT: Outcome = { success: null, gasUsed: null, effectiveGasPrice: null };

/** Null if the receipt is missing or is from another block. A field is null if the receipt is too old to have it. */
export function outcomeOf(receipt: unknown, blockHash: string): Outcome | null {
  if (!isObject(receipt) || statedHash(receipt.blockHash) !== blockHash) return null;
  const status = Number(receipt.status ?? Number.NaN);
  return {
    success: status === 0 || status === 1 ? status === 1 : null,
    gasUsed: ifReadable(receipt.gasUsed, readNumber),
    effectiveGasPrice: ifReadable(receipt.effectiveGasPrice, readBigInt),
    // Some clients leave in the logs of a call that reverted.
    transfers: status === 0 ? NO_TRANSFERS : (transfersInLogs(receipt.logs) ?? undefined),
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

/** Null unless the reply is that block. */
export function timeOf(block: unknown, blockHash: string): number | null {
  const isThatBlock = isObject(block) && statedHash(block.hash) === blockHash;
  const seconds = isThatBlock ? ifReadable(block.timestamp, readNumber) : null;
  return seconds === null ? null : 1000 * seconds;
}

/** How long finality waits for a receipt. An endpoint that gives none must not stop it for good. */
export function finalityWaitOf({ timeout }: Pick<Context, 'timeout'>): number {
  return Math.min(3 * timeout, LONGEST_FINALITY_WAIT);
}

type Found = Lookup & { found: 'mined' };

/** In a block that is final already, it is told as final at once. So then a late receipt is waited for here. */
export async function inclusionOf(context: Context, lookup: Found): Promise<Inclusion> {
  const { pool, signal } = context;
  const deadline = Date.now() + finalityWaitOf(context);
  for (let tries = 1; ; tries++) {
    const { inclusion, isLate } = await readInclusion(context, lookup);
    if (!isLate || inclusion.blockNumber > pool.view.finalized || Date.now() > deadline) return inclusion;
    await sleep(backOff(tries, RECEIPT_RETRY.first, RECEIPT_RETRY.longest), signal);
    if (signal.aborted) return inclusion;
  }
}

async function readInclusion(
  { rpc }: Asker,
  { hash, place }: Found,
): Promise<{ inclusion: Inclusion; isLate: boolean }> {
  const [receipt, block] = await rpc.batch([
    ['eth_getTransactionReceipt', hash],
    ['eth_getBlockByHash', place.blockHash, false],
  ]);
  const isItsOwn = isObject(receipt) && statedHash(receipt.transactionHash) === hash;
  const outcome = isItsOwn ? outcomeOf(receipt, place.blockHash) : null;
  return {
    inclusion: { ...place, time: timeOf(block, place.blockHash), ...(outcome ?? NO_RECEIPT) },
    isLate: outcome === null && !(receipt instanceof RpcError && receipt.fault === 'unsupported'),
  };
}

export async function findMined(asker: Asker, hash: string): Promise<MinedTx | null> {
  const [lookup] = await lookUp(asker, [hash.toLowerCase()]);
  if (lookup?.found === 'error') throw lookup.error;
  if (lookup?.found !== 'mined') return null;
  if (lookup.tx instanceof TxError) throw new RpcError('unreadable', `${hash} is mined, but cannot be read`);
  return { tx: lookup.tx, inclusion: (await readInclusion(asker, lookup)).inclusion };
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
