import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Block } from '../../pool/index.js';
import { authoritiesOf, type Tx, TxError } from '../../tx/index.js';
import type { Context } from '../context.js';
import { NO_RECEIPT } from '../lookups.js';
import { sleep, within } from '../pacing.js';
import {
  type Call,
  type JsonObject,
  RpcError,
  readBigInt,
  readList,
  readNumber,
  readObject,
  toQuantity,
} from '../rpc/index.js';
import { readTx } from '../transactions.js';
import { Completeness, ContradictionError, readListed } from './block-checks.js';
import { parentHashOf } from './header-lookups.js';
import { type Header, mainnetNextBaseFee, readBlockObject, readHeader } from './headers.js';
import { OptionalMethod } from './optional-method.js';
import { type Outcomes, Receipts } from './receipts.js';
import { RecentHeaders } from './recent-headers.js';

/** Receipts and the next base fee may hold a block back for this share of a call's timeout. Then it goes without. */
const EXTRAS_SHARE_OF_TIMEOUT = 1 / 5;
/** A block that contradicts itself is fetched this often, this far apart, before the caller is told. */
const READINGS = 3;
const BETWEEN_READINGS = 200;
/** Where receipts come one by one, a block waits for so many of transactions that were never in the view. */
const UNWATCHED_RECEIPTS = 16;
const RECEIPT_PAUSES = [200, 800];
const LONGEST_TURN = 10;
const ADDRESS = /^0x[0-9a-f]{40}$/i;

type NextFees = Pick<Block, 'nextBaseFee' | 'nextBlobBaseFee' | 'blobsUsedRatio'>;

interface Contents {
  readonly txs: { readonly tx: Tx; readonly index: number }[];
  readonly touched: Set<string>;
}

/** Fetches a block with all that the pool wants to know of it. */
export class BlockReader {
  readonly receipts: Receipts;
  readonly headers = new RecentHeaders();
  private readonly feeHistory: OptionalMethod;
  private readonly completeness: Completeness;
  private expectsReceipts = true;
  private offered: JsonObject | null = null;

  constructor(private readonly context: Context) {
    this.receipts = new Receipts(context.rpc);
    this.feeHistory = new OptionalMethod(context.rpc, 'eth_feeHistory');
    this.completeness = new Completeness(context.rpc);
  }

  /** A block with its bodies, which a poll has just brought. It stands in for the first call that would fetch it. */
  offer(json: JsonObject | null): void {
    this.offered = json;
  }

  /** By its number on the Ethereum node's chain, or by its hash on any branch. Throws unless it is whole. */
  async read(which: number | string): Promise<Block> {
    for (let readings = 1; ; readings++) {
      try {
        return await this.readOnce(which, readings === READINGS);
      } catch (error) {
        if (!(error instanceof ContradictionError) || readings === READINGS) throw error;
        this.context.log.debug(`Asking again, since ${error.message}`);
        await sleep(BETWEEN_READINGS, this.context.signal);
      }
    }
  }

  /** The receipts that come in time. Those that come later go straight to the pool. */
  async outcomesOf({ hash: blockHash, time }: Header, hashes: readonly string[]): Promise<Outcomes> {
    const { pool, timeout, signal } = this.context;
    const outcomes: Outcomes = new Map();
    if (hashes.length === 0) return outcomes;
    const fetched = this.fetchReceipts(blockHash, hashes, outcomes).then(() => true);
    if (await within(timeout * EXTRAS_SHARE_OF_TIMEOUT, fetched, false)) return outcomes;
    void fetched.then(() => {
      const facts = [...outcomes].map(([hash, outcome]) => ({ hash, blockHash, time, ...outcome }));
      if (!signal.aborted) pool.memory.fillIn(facts, Date.now());
    });
    return new Map(outcomes);
  }

  /** Receipts often follow their block by a moment. That is not waited for while the endpoint is giving none. */
  private async fetchReceipts(blockHash: string, hashes: readonly string[], outcomes: Outcomes): Promise<void> {
    await this.receipts.fetch(blockHash, hashes, outcomes);
    for (const pause of this.expectsReceipts ? RECEIPT_PAUSES : []) {
      if (outcomes.size > 0 || !this.receipts.areOffered) break;
      await sleep(pause, this.context.signal);
      await this.receipts.fetch(blockHash, hashes, outcomes);
    }
    this.expectsReceipts = outcomes.size > 0;
  }

  private async readOnce(which: number | string, isRepeat: boolean): Promise<Block> {
    const { rpc, timeout } = this.context;
    const call: Call =
      typeof which === 'string' ? ['eth_getBlockByHash', which] : ['eth_getBlockByNumber', toQuantity(which)];
    const offered = Number(this.offered?.number) === which ? this.offered : null;
    this.offered = null;
    const json = offered ?? readBlockObject(which, await rpc.call(...call, true));
    const header = readHeader(json);
    if (header.hash !== which && header.number !== which) {
      throw new RpcError('unreadable', 'the reply is not the block asked for');
    }
    const listed = readListed(header, json.transactions);

    const { txs, touched } = await this.readContents(listed);
    const bodies = txs.map(({ tx }) => tx);
    const [outcomes, nextFees, parentHash] = await Promise.all([
      this.outcomesOf(header, this.awaitedOf(bodies)),
      within(timeout * EXTRAS_SHARE_OF_TIMEOUT, this.nextFeesOf(header, Number(json.excessBlobGas) > 0), null),
      parentHashOf(rpc, header),
    ]);
    await this.completeness.check(
      { call, header, root: json.transactionsRoot, listed, txs: bodies, outcomes },
      isRepeat,
    );
    this.headers.add(header.hash, json);
    return {
      ...header,
      parentHash,
      ...(nextFees ?? { nextBaseFee: mainnetNextBaseFee(header) }),
      txs: txs.map(({ tx, index }) => ({
        tx,
        inclusion: {
          blockNumber: header.number,
          blockHash: header.hash,
          index,
          time: header.time,
          ...(outcomes.get(tx.hash) ?? NO_RECEIPT),
        },
      })),
      touched: [...touched],
    };
  }

  private async readContents(listed: readonly JsonObject[]): Promise<Contents> {
    const { pool, chainId, onUnreadable } = this.context;
    const contents: Contents = { txs: [], touched: new Set() };
    let turnStart = performance.now();
    for (const [index, json] of listed.entries()) {
      const { hash, from } = json;
      const known = typeof hash === 'string' ? pool.bodyOf(hash) : undefined;
      // A body that did not re-encode may have lacked its authorizations.
      const tx = known !== undefined && known.raw !== null ? known : readTx(json, chainId);
      if (tx instanceof TxError) {
        onUnreadable(tx.message);
        if (typeof from === 'string' && ADDRESS.test(from)) contents.touched.add(from.toLowerCase());
      } else {
        contents.txs.push({ tx, index });
        for (const authority of authoritiesOf(tx)) contents.touched.add(authority);
      }
      if (performance.now() - turnStart > LONGEST_TURN) {
        await yieldToLoop();
        turnStart = performance.now();
      }
    }
    return contents;
  }

  /** The transactions whose receipts are worth a call each before the block is applied. */
  private awaitedOf(txs: readonly Tx[]): string[] {
    const { view } = this.context.pool;
    let unwatched = 0;
    return txs
      .map(({ hash }) => hash)
      .filter((hash) => view.get(hash) !== undefined || unwatched++ < UNWATCHED_RECEIPTS);
  }

  /** The Ethereum node knows its chain's own rule. Null if it does not tell. */
  private async nextFeesOf({ number, baseFee }: Header, hasExcessBlobGas: boolean): Promise<NextFees | null> {
    if (baseFee === 0n && !hasExcessBlobGas) return null;
    const reply = await this.feeHistory.call('0x1', toQuantity(number), []);
    try {
      const history = readObject('the fee history', reply);
      if (readNumber('oldestBlock', history.oldestBlock ?? number) !== number) return null;
      const fees = readList('baseFeePerGas', history.baseFeePerGas);
      if (readBigInt('a base fee', fees[0]) !== baseFee) return null;
      const nextBaseFee = readBigInt('a base fee', fees[1]);
      const blobFee: unknown = Array.isArray(history.baseFeePerBlobGas) ? history.baseFeePerBlobGas[1] : undefined;
      if (blobFee === undefined || blobFee === null) return { nextBaseFee };
      const fromBlobs = { nextBaseFee, nextBlobBaseFee: readBigInt('a blob base fee', blobFee) };
      const ratio: unknown = Array.isArray(history.blobGasUsedRatio) ? history.blobGasUsedRatio[0] : undefined;
      return typeof ratio === 'number' && ratio > 0 && ratio <= 1 ? { ...fromBlobs, blobsUsedRatio: ratio } : fromBlobs;
    } catch {
      return null;
    }
  }
}
