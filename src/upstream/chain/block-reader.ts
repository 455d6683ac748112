import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Block, Head } from '../../pool/index.js';
import { authoritiesOf, type Tx, TxError } from '../../tx/index.js';
import type { Context } from '../context.js';
import { NO_RECEIPT, outcomeOf } from '../lookups.js';
import { within } from '../pacing.js';
import { type Call, isObject, RpcError, readBigInt, readList, readObject, toQuantity } from '../rpc/index.js';
import { readTx } from '../transactions.js';
import { type Header, mainnetNextBaseFee, readBlockObject, readHeader } from './headers.js';

/** Receipts and the next base fee may hold a block back for this share of a call's timeout. Then it goes without. */
const EXTRAS_SHARE_OF_TIMEOUT = 1 / 5;
/** A method that the endpoint lacks is not asked for again for this long. */
const RETRY_UNSUPPORTED_AFTER = 600_000;
const LONGEST_TURN = 10;
const ADDRESS = /^0x[0-9a-f]{40}$/i;

type NextFees = Pick<Head, 'nextBaseFee' | 'nextBlobBaseFee'>;

interface Contents {
  readonly txs: { readonly tx: Tx; readonly index: number }[];
  readonly touched: Set<string>;
}

/** Fetches a block with all that the pool wants to know of it. */
export class BlockReader {
  private readonly unsupportedAt = new Map<'eth_getBlockReceipts' | 'eth_feeHistory', number>();

  constructor(private readonly context: Context) {}

  /** By its number on the Ethereum node's chain, or by its hash on any branch. */
  async read(which: number | string): Promise<Block> {
    const { rpc, timeout } = this.context;
    const byHash = typeof which === 'string';
    const reply = byHash
      ? await rpc.call('eth_getBlockByHash', which, true)
      : await rpc.call('eth_getBlockByNumber', toQuantity(which), true);
    const json = readBlockObject(which, reply);
    const header = readHeader(json);
    if (byHash && header.hash !== which) throw new RpcError('unreadable', 'the reply is not the block asked for');
    const listed = readList("the block's transactions", json.transactions);
    // Taking such a block for an empty one would hide every confirmation in it.
    if (listed.some((tx) => typeof tx === 'string')) throw new RpcError('unreadable', 'a block has only hashes');

    const { txs, touched } = await this.readContents(listed);
    const patience = timeout * EXTRAS_SHARE_OF_TIMEOUT;
    const [receipts, nextFees] = await Promise.all([
      within(patience, this.receiptsOf(header, txs), []),
      within(patience, this.nextFeesOf(header, Number(json.excessBlobGas) > 0), null),
    ]);
    const outcomes = new Map(
      receipts.filter(isObject).map((receipt) => [receipt.transactionHash, outcomeOf(receipt, header.hash)]),
    );
    return {
      ...header,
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

  private async readContents(listed: readonly unknown[]): Promise<Contents> {
    const { pool, chainId, onUnreadable } = this.context;
    const contents: Contents = { txs: [], touched: new Set() };
    let turnStart = performance.now();
    for (const [index, json] of listed.entries()) {
      const { hash, from } = isObject(json) ? json : { hash: null, from: null };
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

  /** Failing the whole block's, those of the transactions that anyone can be waiting for. */
  private async receiptsOf({ hash }: Header, txs: Contents['txs']): Promise<readonly unknown[]> {
    const { pool, rpc } = this.context;
    if (txs.length === 0) return [];
    const all = await this.tryCall('eth_getBlockReceipts', hash);
    if (Array.isArray(all) && all.length > 0) return all;
    const watched = txs.filter(({ tx }) => pool.view.get(tx.hash) !== undefined);
    return rpc.batch(watched.map(({ tx }): Call => ['eth_getTransactionReceipt', tx.hash]));
  }

  /** The Ethereum node knows its chain's own rule. Null if it does not tell. */
  private async nextFeesOf({ number, baseFee }: Header, hasExcessBlobGas: boolean): Promise<NextFees | null> {
    if (baseFee === 0n && !hasExcessBlobGas) return null;
    const reply = await this.tryCall('eth_feeHistory', '0x1', toQuantity(number), []);
    try {
      const history = readObject('the fee history', reply);
      const fees = readList('baseFeePerGas', history.baseFeePerGas);
      if (readBigInt('a base fee', fees[0]) !== baseFee) return null;
      const nextBaseFee = readBigInt('a base fee', fees[1]);
      const blobFee: unknown = Array.isArray(history.baseFeePerBlobGas) ? history.baseFeePerBlobGas[1] : undefined;
      if (blobFee === undefined || blobFee === null) return { nextBaseFee };
      return { nextBaseFee, nextBlobBaseFee: readBigInt('a blob base fee', blobFee) };
    } catch {
      return null;
    }
  }

  /** Null if the call fails. */
  private async tryCall(method: 'eth_getBlockReceipts' | 'eth_feeHistory', ...params: unknown[]): Promise<unknown> {
    if (Date.now() - (this.unsupportedAt.get(method) ?? 0) < RETRY_UNSUPPORTED_AFTER) return null;
    const [outcome] = await this.context.rpc.batch([[method, ...params]]);
    if (!(outcome instanceof RpcError)) return outcome;
    if (outcome.fault === 'unsupported') this.unsupportedAt.set(method, Date.now());
    return null;
  }
}
