import { bytesOf, type Tx } from '../../tx/index.js';
import { statedHash } from '../lookups.js';
import { type Call, isObject, isRefusal, type JsonObject, type Rpc, RpcError, readList } from '../rpc/index.js';
import type { Header } from './headers.js';
import type { Outcomes } from './receipts.js';
import { transactionsRootOf } from './transactions-root.js';

/** What an empty block may have for a root. The second, the hash of no bytes, is Hardhat's. */
const EMPTY_ROOTS = [transactionsRootOf([]), '0xc5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470'];
/** If none of so many roots is as Ethereum would make it, the chain has another rule. */
const ROOT_TRIALS = 8;
/** The root of a larger block would hold up the thread. */
const LARGEST_ROOTED = 2_000;

/** The reply cannot be the whole of the block that it names. Applying it would hide confirmations. */
export class ContradictionError extends RpcError {
  constructor({ number }: Header, how: string) {
    super('unreadable', `block ${number} contradicts itself: ${how}`);
  }
}

/** One reply to a call for a block, and the receipts that came in time. */
export interface Reading {
  /** The method and its first parameter. */
  readonly call: Call;
  readonly header: Header;
  readonly root: unknown;
  readonly listed: readonly JsonObject[];
  /** Those of `listed` that could be read. */
  readonly txs: readonly Tx[];
  readonly outcomes: Outcomes;
}

/** A block's list of transactions. Throws if it breaks a rule that every chain keeps. */
export function readListed(header: Header, transactions: unknown): JsonObject[] {
  const hashes = new Set<string>();
  return readList("the block's transactions", transactions).map((tx) => {
    // Taking such a block for an empty one would hide every confirmation in it.
    if (typeof tx === 'string') throw new RpcError('unreadable', 'a block has only hashes');
    if (!isObject(tx) || !(tx.hash ?? tx.from))
      throw new ContradictionError(header, 'its list of transactions has a hole');
    const hash = statedHash(tx.hash);
    if (hash !== null && hashes.has(hash)) throw new ContradictionError(header, 'it lists a transaction twice');
    if (hash !== null) hashes.add(hash);
    const isHere = (statedHash(tx.blockHash) ?? header.hash) === header.hash;
    if (!isHere || Number(tx.blockNumber ?? header.number) !== header.number) {
      throw new ContradictionError(header, 'it lists a transaction of another block');
    }
    return tx;
  });
}

/**
 * Tells whether a block lists all its transactions. Chains differ in how they count gas, number transactions and make
 * roots, so none of these alone condemns a block. Where they leave a doubt, the endpoint is asked in other ways.
 */
export class Completeness {
  private hasEthereumRoots = false;
  private rootTrials = 0;
  /** The chain has gaps in its indexes, or uses gas outside its transactions. */
  private hasOwnRules = false;

  constructor(private readonly rpc: Rpc) {}

  /** Throws unless it is whole. `isRepeat` says that the block has been refused, and fetched again. */
  async check(reading: Reading, isRepeat: boolean): Promise<void> {
    const { header, listed, outcomes } = reading;
    const hashes = new Set(listed.map(({ hash }) => String(hash).toLowerCase()));
    const statesRoot = statedHash(reading.root) !== null && !EMPTY_ROOTS.includes(String(reading.root).toLowerCase());
    const unpaid = header.gasUsed - sum([...hashes].map((hash) => outcomes.get(hash)?.gasUsed ?? 0));
    const unlisted = [...outcomes].filter(([hash]) => !hashes.has(hash));
    const hasGaps = listed.some(({ transactionIndex }, index) => Number(transactionIndex ?? index) !== index);

    if (listed.length === 0 && statesRoot && unpaid > 0) {
      throw new ContradictionError(
        header,
        'it lists no transactions, though its gasUsed and transactionsRoot tell of some',
      );
    }
    if (unpaid > 0 && unlisted.some(([, { gasUsed }]) => gasUsed !== 0)) {
      throw new ContradictionError(header, 'it has receipts of transactions that it does not list');
    }
    const isAccountedFor = header.gasUsed > 0 ? unpaid <= 0 : outcomes.size > 0 || (listed.length === 0 && !statesRoot);
    const isInDoubt = !isAccountedFor || hasGaps || unlisted.length > 0;
    const isWorthRooting = this.hasEthereumRoots ? isInDoubt : this.rootTrials < ROOT_TRIALS;
    const isRootRight = statesRoot && isWorthRooting ? this.compareRoot(reading) : null;
    if (!isInDoubt || isRootRight === true) return;
    if (isRootRight === false && this.hasEthereumRoots) {
      throw new ContradictionError(header, 'its transactions do not make up its transactionsRoot');
    }

    await this.crossCheck(reading, hashes);
    if (this.hasOwnRules || !(hasGaps || sum(listed.map(({ gas }) => Number(gas))) < header.gasUsed)) return;
    const how = hasGaps ? "its transactions' indexes have gaps" : 'it used more gas than its transactions had';
    if (!isRepeat) throw new ContradictionError(header, how);
    this.hasOwnRules = true;
  }

  /** Null if it cannot be worked out, as with a type of transaction that we cannot encode. */
  private compareRoot({ root, listed, txs }: Reading): boolean | null {
    if (txs.length < listed.length || txs.length > LARGEST_ROOTED || txs.some(({ raw }) => raw === null)) return null;
    const isRight = transactionsRootOf(txs.flatMap((tx) => bytesOf(tx) ?? [])) === statedHash(root);
    this.hasEthereumRoots ||= isRight;
    this.rootTrials++;
    return isRight;
  }

  /** Asks for the block's bare hashes and for their number. One answer will do, or the refusal of both. */
  private async crossCheck({ call, header, listed }: Reading, hashes: ReadonlySet<string>): Promise<void> {
    const replies = await this.rpc.batch([
      [...call, false],
      ['eth_getBlockTransactionCountByHash', header.hash],
    ]);
    const [brief, count] = replies;
    const others = isObject(brief) && statedHash(brief.hash) === header.hash ? brief.transactions : null;
    const counted = typeof count === 'string' || typeof count === 'number' ? Number(count) : Number.NaN;
    const isUnlisted = (other: unknown) => !hashes.has(String(isObject(other) ? other.hash : other).toLowerCase());
    if (counted > listed.length || (Array.isArray(others) && others.some(isUnlisted))) {
      throw new ContradictionError(header, 'the Ethereum node knows of transactions in it that it does not list');
    }
    if (!Array.isArray(others) && Number.isNaN(counted) && !replies.every(isRefusal)) {
      throw new RpcError('unreadable', `block ${header.number} may be cut short, and cannot be checked`);
    }
  }
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
