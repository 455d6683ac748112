import { toQuantity } from 'ethers';
import { RpcError } from '../../../src/upstream/rpc/index.js';
import { CHAIN_ID } from '../../support/txs.js';
import { FINALITY, minedIn, nextNonceIn } from './chain.js';

/** What each client answers to `eth_syncing` while it is at that block. */
const SYNC_DIALECTS = {
  geth: (currentBlock, highestBlock) => ({ currentBlock, highestBlock, txIndexRemainingBlocks: '0x0' }),
  reth: (currentBlock) => ({ currentBlock, highestBlock: currentBlock }),
  arbitrum: (currentBlock) => ({ blockNum: Number(currentBlock) }),
  besu: () => false,
};

/** One Ethereum node: a chain and a pool, and the ways in which they go wrong. */
export class EthereumNode {
  pool = new Map();
  /** Null, `stalled`, `rolled back` or `syncing`, and since when. */
  ailment = null;
  sickSince = 0;
  healedAt = 0;
  socket = null;
  socketClosedAt = -Infinity;
  /** The subscriptions that have silently died. */
  muted = new Set();
  #dialect = null;
  #downUntil = 0;
  #announced = [];

  constructor({ chain, random }, hasTxpool) {
    Object.assign(this, { chain, random, hasTxpool, blocks: chain.blocks });
  }

  fallSick(ailment) {
    const { random, blocks } = this;
    Object.assign(this, { ailment, sickSince: Date.now() });
    if (ailment === 'stalled') return;
    this.#downUntil = Date.now() + random.below(3000);
    this.socket?.close();
    this.pool.clear();
    this.blocks = blocks.slice(0, blocks.length - (ailment === 'syncing' ? random.below(2) : 1 + random.below(9)));
    this.#dialect = ailment === 'syncing' ? SYNC_DIALECTS[random.pick(Object.keys(SYNC_DIALECTS))] : null;
  }

  heal() {
    if (this.ailment !== null) this.healedAt = Date.now();
    this.ailment = null;
    this.#dialect = null;
    this.follow();
  }

  /** Call it at each new block. A node that syncs gets only some. */
  follow() {
    const { chain, blocks } = this;
    if (this.ailment === null) this.blocks = chain.blocks;
    else if (this.ailment === 'syncing' && this.random.chance(0.3))
      this.blocks = chain.blocks.slice(0, blocks.length + 1);
    for (const tx of this.pool.values()) if (this.#isSpent(tx)) this.pool.delete(tx.hash);
    if (this.blocks.at(-1) !== blocks.at(-1)) this.#notify('newHeads', this.blocks.at(-1));
  }

  receive(tx) {
    if (this.ailment === 'syncing' || this.#isSpent(tx) || this.pool.has(tx.hash)) return;
    this.pool.set(tx.hash, tx);
    this.#announced.push(tx);
    this.#notify('newPendingTransactions', tx);
  }

  /** A result or an `RpcError`. */
  answer(method, first, second) {
    if (Date.now() < this.#downUntil) return new RpcError('unreachable', 'connection refused');
    const { blocks } = this;
    const head = blocks.at(-1);
    const upTo = (hash) => blocks.slice(0, blocks.findIndex((block) => block.hash === hash) + 1);
    switch (method) {
      case 'eth_chainId':
        return toQuantity(CHAIN_ID);
      case 'eth_blockNumber':
        return head.number;
      case 'eth_syncing':
        return this.#dialect?.(head.number, this.chain.blocks.at(-1).number) ?? false;
      case 'eth_getBlockByNumber': {
        const tagged = { latest: head, finalized: blocks.at(-1 - FINALITY) ?? blocks[0] };
        return tagged[first] ?? blocks.find(({ number }) => number === first) ?? null;
      }
      case 'eth_getBlockByHash':
        return upTo(first).at(-1) ?? null;
      case 'eth_getBlockReceipts':
        return upTo(first).at(-1)?.transactions.map(receiptOf) ?? null;
      case 'eth_getTransactionReceipt':
        return (
          minedIn(blocks)
            .filter(({ hash }) => hash === first)
            .map(receiptOf)[0] ?? null
        );
      case 'eth_getTransactionByHash':
        return minedIn(blocks).find(({ hash }) => hash === first) ?? this.pool.get(first) ?? null;
      case 'eth_getTransactionCount':
      case 'eth_getBalance': {
        if (second === 'pending') return toQuantity(this.#pendingNonceOf(first, nextNonceIn(blocks, first)));
        const state = second === 'latest' ? blocks : upTo(second.blockHash);
        if (state.length === 0) return new RpcError('refused', 'header not found', -32000);
        return toQuantity(method === 'eth_getBalance' ? 10n ** 20n : nextNonceIn(state, first));
      }
      case 'eth_getCode':
        return '0x';
      case 'eth_subscribe':
      case 'eth_newPendingTransactionFilter':
        return '0x1';
      case 'eth_getFilterChanges':
        return this.#announced.splice(0);
      case 'txpool_status':
      case 'txpool_content': {
        if (!this.hasTxpool) break;
        const txs = [...this.pool.values()];
        const pending = txs.filter(({ bucket }) => bucket === 'pending').length;
        return method === 'txpool_content' ? txs : { pending, queued: txs.length - pending };
      }
    }
    return new RpcError('unsupported', 'no such method', -32601);
  }

  #notify(name, result) {
    if (!this.muted.has(name)) this.socket?.listeners.get(name)?.(result);
  }

  #pendingNonceOf(sender, nonce) {
    const isPooled = [...this.pool.values()].some((tx) => tx.from === sender && Number(tx.nonce) === nonce);
    return isPooled ? this.#pendingNonceOf(sender, nonce + 1) : nonce;
  }

  #isSpent({ from, nonce }) {
    return Number(nonce) < nextNonceIn(this.blocks, from);
  }
}

function receiptOf({ hash, blockHash, blockNumber, transactionIndex }) {
  const outcome = { status: '0x1', gasUsed: '0x5208', effectiveGasPrice: '0x1', logs: [] };
  return { transactionHash: hash, blockHash, blockNumber, transactionIndex, ...outcome };
}

/** A second server behind the same URL. It has an empty pool, and lags, or is stuck on an orphan, or gets stuck later. */
export function straggler(world, hasTxpool) {
  const { chain, random } = world;
  const node = new EthereumNode(world, hasTxpool);
  const lag = random.below(4);
  const old = chain.blocks.slice(0, -3);
  const fate = random.pick(['lags', 'is stuck', 'gets stuck']);
  let isStuck = fate === 'is stuck';
  node.blocks = [...old, chain.blockOn(old, [], Date.now() - 6000)];
  if (!isStuck) node.blocks = chain.blocks;
  node.follow = () => {
    const isOrphaned = !chain.blocks.includes(node.blocks.at(-1));
    isStuck ||= fate === 'gets stuck' && (isOrphaned || random.chance(0.02));
    if (!isStuck) node.blocks = chain.blocks.slice(0, chain.blocks.length - (fate === 'lags' ? lag : 0));
  };
  node.follow();
  return node;
}
