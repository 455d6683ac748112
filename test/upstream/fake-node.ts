import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { id, toQuantity } from 'ethers';
import { onTestFinished } from 'vitest';
import { listen } from '../../scripts/devnet/index.js';
import { Rpc } from '../../src/upstream/rpc/index.js';
import { sign } from '../support/txs.js';

/** A server on a free port, closed when the test ends. `handle` gets the parsed request body. */
export async function serve(handle) {
  const server = createServer(async (request, response) => {
    try {
      await handle(JSON.parse(await text(request)), response, request);
    } catch {
      response.destroy();
    }
  });
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}`;
}

/** An `Rpc` on a server that answers with what `reply` returns. */
export async function rpcFor(reply, concurrency = 4) {
  const url = await serve(async (body, response) => response.end(JSON.stringify(await reply(body, response))));
  const rpc = new Rpc({ url, concurrency, timeout: 60_000 });
  onTestFinished(() => rpc.close());
  return rpc;
}

/** A signed type 2 transaction as geth lists it. */
export function rpcTx(sender, fields = {}) {
  const tx = sign(sender, fields);
  const quantities = {
    type: 2,
    chainId: tx.chainId,
    nonce: tx.nonce,
    gas: tx.gasLimit,
    gasPrice: tx.maxFeePerGas,
    maxFeePerGas: tx.maxFeePerGas,
    maxPriorityFeePerGas: tx.maxPriorityFeePerGas,
    value: tx.value,
    v: tx.signature.yParity,
    yParity: tx.signature.yParity,
    r: BigInt(tx.signature.r),
    s: BigInt(tx.signature.s),
  };
  return {
    blockHash: null,
    blockNumber: null,
    from: tx.from.toLowerCase(),
    to: tx.to.toLowerCase(),
    hash: tx.hash,
    input: tx.data,
    accessList: tx.accessList,
    ...Object.fromEntries(Object.entries(quantities).map(([key, value]) => [key, toQuantity(value)])),
  };
}

/** One bucket of a `txpool_content` reply. */
export function bucketOf(txs) {
  const bySender = {};
  for (const tx of txs) bySender[tx.from] = { ...bySender[tx.from], [Number(tx.nonce)]: tx };
  return bySender;
}

export function emptyBlock(number, hash = id(`block ${number}`)) {
  const sizes = { timestamp: '0x1', gasUsed: '0x0', gasLimit: '0x1c9c380' };
  return { number: toQuantity(number), hash, parentHash: id(`block ${number - 1}`), ...sizes, transactions: [] };
}

/** An Ethereum node that serves what anvil cannot: recorded blocks, other clients' dialects, and huge replies. */
export class FakeNode {
  url = '';
  blocks = [emptyBlock(1)];
  pending = [];
  /** Writes the reply to `txpool_content`. */
  snapshot = (response) => response.end(JSON.stringify({ result: { pending: bucketOf(this.pending), queued: {} } }));
  /** The next nonce of an account that has no transaction in `blocks`. */
  firstNonces = new Map();

  static async start(chainId = 31337) {
    const node = new FakeNode();
    node.url = await serve((body, response) => {
      if (body.method === 'txpool_content') return node.snapshot(response);
      const replyTo = ({ id, method, params }) => {
        const result = method === 'eth_chainId' ? toQuantity(chainId) : node.answer(method, params);
        return { id, ...(result === undefined ? { error: { code: -32601, message: 'no such method' } } : { result }) };
      };
      return response.end(JSON.stringify(Array.isArray(body) ? body.map(replyTo) : replyTo(body)));
    });
    return node;
  }

  mine(block) {
    const mined = new Set(block.transactions.map(({ hash }) => hash));
    this.blocks.push(block);
    this.pending = this.pending.filter(({ hash }) => !mined.has(hash));
  }

  answer(method, [first, second]) {
    const head = this.blocks.at(-1);
    switch (method) {
      case 'eth_blockNumber':
        return head.number;
      case 'eth_getBlockByNumber':
        return first === 'latest' ? head : (this.blocks.find(({ number }) => number === first) ?? null);
      case 'eth_getTransactionByHash':
        return [...this.minedUpTo(head.hash), ...this.pending].find(({ hash }) => hash === first) ?? null;
      case 'eth_getTransactionCount': {
        const last = this.minedUpTo(second.blockHash ?? head.hash).findLast(({ from }) => from === first);
        return toQuantity(last === undefined ? (this.firstNonces.get(first) ?? 0) : Number(last.nonce) + 1);
      }
      // Its recorded blocks are old, as those of a development tool's fork are.
      case 'web3_clientVersion':
        return 'anvil';
      case 'eth_getCode':
        return '0x';
      case 'eth_getBalance':
        return toQuantity(10n ** 27n);
      default:
        return undefined;
    }
  }

  minedUpTo(blockHash) {
    const end = this.blocks.findIndex(({ hash }) => hash === blockHash) + 1;
    return this.blocks.slice(0, end).flatMap(({ transactions }) => transactions);
  }
}
