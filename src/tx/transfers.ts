import { hexOf, keccak } from './crypto.js';
import { inputOf, nonceOf } from './details.js';
import { RlpWriter } from './rlp-writer.js';
import type { Tx } from './tx.js';

/** A movement of the chain's coin or of a token. Addresses are lower-case hex. */
export interface Transfer {
  readonly standard: 'NATIVE' | 'ERC20' | 'ERC721' | 'ERC1155' | 'UNKNOWN';
  /** Null for the chain's own coin. */
  readonly token: string | null;
  readonly from: string;
  readonly to: string;
  readonly amount: bigint;
  readonly tokenId: bigint | null;
}

export const NO_TRANSFERS: readonly Transfer[] = [];

const WORD = 32;
const SELECTOR = 4;
const TRANSFER = 0xa9059cbb;
const TRANSFER_FROM = 0x23b872dd;
const SAFE_TRANSFER_FROM = 0x42842e0e;
const SAFE_TRANSFER_FROM_WITH_DATA = 0xb88d4fde;
const SAFE_TRANSFER_OF_AMOUNT = 0xf242432a;
const SAFE_BATCH_TRANSFER = 0x2eb2c2d6;

/** ABI-encoded values, by their place. Reading past the end gives undefined. */
export class Words {
  constructor(private readonly bytes: Buffer) {}

  get length(): number {
    return Math.floor(this.bytes.length / WORD);
  }

  /** Older contracts ignore the upper bytes, and pay the address in the lower ones. */
  address(index: number): string | undefined {
    return index < this.length ? hexOf(this.bytes, index * WORD + 12, (index + 1) * WORD) : undefined;
  }

  integer(index: number): bigint | undefined {
    return index < this.length ? BigInt(hexOf(this.bytes, index * WORD, (index + 1) * WORD)) : undefined;
  }

  integers(index: number): bigint[] | undefined {
    const list = new Words(this.bytes.subarray(Number(this.integer(index) ?? Infinity)));
    const length = Number(list.integer(0) ?? Infinity);
    return length < list.length ? Array.from({ length }, (_, at) => list.integer(at + 1) ?? 0n) : undefined;
  }
}

type Sides = { readonly token: string | null; readonly from: string | undefined; readonly to: string | undefined };

/** None if a part is missing. */
export function single(
  standard: Transfer['standard'],
  { token, from, to }: Sides,
  amount: bigint | undefined,
  tokenId: bigint | null | undefined,
): readonly Transfer[] {
  if (from === undefined || to === undefined || amount === undefined || tokenId === undefined) return NO_TRANSFERS;
  return [{ standard, token, from, to, amount, tokenId }];
}

export function batch(sides: Sides, ids: bigint[] | undefined, amounts: bigint[] | undefined): readonly Transfer[] {
  if (ids === undefined || ids.length !== amounts?.length) return NO_TRANSFERS;
  return ids.flatMap((id, index) => single('ERC1155', sides, amounts[index], id));
}

/** The ether that the transaction itself sends. */
export function valueTransfersOf(tx: Tx): readonly Transfer[] {
  if (tx.value === 0n) return NO_TRANSFERS;
  return single('NATIVE', { token: null, from: tx.from, to: tx.to ?? createdBy(tx) }, tx.value, null);
}

/** Every reader of one event asks for the same transaction in turn. */
let last: { readonly tx: Tx; readonly transfers: readonly Transfer[] } | undefined;

/** What it asks for, by its value and by a standard call. The contract that it calls may do anything else. */
export function requestedTransfersOf(tx: Tx): readonly Transfer[] {
  if (last?.tx !== tx) last = { tx, transfers: valueTransfersOf(tx).concat(calledTransfersOf(tx)) };
  return last.transfers;
}

function calledTransfersOf(tx: Tx): readonly Transfer[] {
  const { from, to: token } = tx;
  const input = inputOf(tx);
  if (token === null || input.length < SELECTOR + 2 * WORD) return NO_TRANSFERS;
  const words = new Words(input.subarray(SELECTOR));
  const named = (): Sides => ({ token, from: words.address(0), to: words.address(1) });
  switch (input.readUInt32BE()) {
    case TRANSFER:
      return single('ERC20', { token, from, to: words.address(0) }, words.integer(1), null);
    case TRANSFER_FROM:
      return single('UNKNOWN', named(), words.integer(2), null);
    case SAFE_TRANSFER_FROM:
    case SAFE_TRANSFER_FROM_WITH_DATA:
      return single('ERC721', named(), 1n, words.integer(2));
    case SAFE_TRANSFER_OF_AMOUNT:
      return single('ERC1155', named(), words.integer(3), words.integer(2));
    case SAFE_BATCH_TRANSFER:
      return batch(named(), words.integers(2), words.integers(3));
    default:
      return NO_TRANSFERS;
  }
}

const writer = new RlpWriter();

function createdBy(tx: Tx): string {
  const fields = writer.envelope(0, () => {
    writer.string(tx.from);
    writer.integer(`0x${nonceOf(tx).toString(16)}`);
  });
  return hexOf(keccak(fields), 12);
}

export function isSameTransfer(a: Transfer, b: Transfer): boolean {
  return a.token === b.token && a.from === b.from && a.to === b.to && a.amount === b.amount && a.tokenId === b.tokenId;
}
