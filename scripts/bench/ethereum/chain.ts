import { Random } from '../workload/random.js';
import { quantity } from '../workload/sign.js';
import type { Summary, WorkloadTx } from '../workload/stream.js';
import { GWEI } from '../workload/traffic.js';
import { loggedTransfersOf, MOST_LOGS, type TokenTransfer } from '../workload/transfers.js';

export interface Block {
  number: number;
  hash: string;
  parentHash: string;
  timestamp: number;
  baseFee: number;
  gasUsed: number;
  txs: WorkloadTx[];
}

export interface Mined {
  tx: WorkloadTx;
  block: Block;
  index: number;
}

/** Older blocks are forgotten, as on a pruned node. A reader is never this far behind. */
const KEPT_BLOCKS = 1024;
const GAS_TARGET = 18_000_000;
export const GAS_LIMIT = 2 * GAS_TARGET;
const NO_UNCLES = '0x1dcc4de8dec75d7aab85b567b6ccd41ad312451b948a7413f0a142fd40d49347';
const EMPTY_TRIE = '0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421';
const TRANSFER_TOPIC = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';
const zeros = (byteLength: number): string => `0x${'00'.repeat(byteLength)}`;
const EMPTY_BLOOM = zeros(256);

/** Blocks and account nonces. Nothing is executed, and there are no reorgs. */
export class Chain {
  head: Block;
  readonly blocks: Block[];
  readonly mined = new Map<string, Mined>();
  /** By lower-case address. `minedIn` has a block number for each nonce used since. */
  private readonly accounts = new Map<string, { firstNonce: number; minedIn: number[] }>();
  private readonly random = new Random('chain');

  constructor() {
    this.head = this.blockOf(0, zeros(32), GWEI, []);
    this.blocks = [this.head];
  }

  get nextBaseFee(): number {
    return baseFeeAfter(this.head);
  }

  register({ from, firstNonce }: Summary): void {
    const address = from.toLowerCase();
    if (!this.accounts.has(address)) this.accounts.set(address, { firstNonce, minedIn: [] });
  }

  nonceOf(address: string, at: Block): number {
    const account = this.accounts.get(address.toLowerCase());
    return account ? account.firstNonce + account.minedIn.filter((number) => number <= at.number).length : 0;
  }

  append(txs: WorkloadTx[]): Block {
    const block = this.blockOf(this.head.number + 1, this.head.hash, this.nextBaseFee, txs);
    for (const [index, tx] of txs.entries()) {
      this.mined.set(tx.summary.hash, { tx, block, index });
      this.accounts.get(tx.summary.from.toLowerCase())?.minedIn.push(block.number);
    }
    this.head = block;
    if (this.blocks.push(block) > KEPT_BLOCKS) {
      for (const tx of this.blocks.shift()?.txs ?? []) this.mined.delete(tx.summary.hash);
    }
    return block;
  }

  /** The base fee moves with every block, as on mainnet, but always back towards 1 Gwei. */
  private blockOf(number: number, parentHash: string, baseFee: number, txs: WorkloadTx[]): Block {
    const gasUsed = GAS_TARGET + (baseFee > GWEI ? -1 : 1) * this.random.below(GAS_TARGET);
    const timestamp = Math.floor(Date.now() / 1000);
    return { number, hash: this.random.hex(32), parentHash, timestamp, baseFee, gasUsed, txs };
  }
}

/** EIP-1559's rule. */
export function baseFeeAfter({ baseFee, gasUsed }: Block): number {
  return baseFee + Number((BigInt(baseFee) * BigInt(gasUsed - GAS_TARGET)) / BigInt(8 * GAS_TARGET));
}

export function headerOf(block: Block): Record<string, string> {
  return {
    number: quantity(block.number),
    hash: block.hash,
    parentHash: block.parentHash,
    timestamp: quantity(block.timestamp),
    baseFeePerGas: quantity(block.baseFee),
    gasUsed: quantity(block.gasUsed),
    gasLimit: quantity(GAS_LIMIT),
    // Go clients refuse a header without these, or one whose root says that it has no transactions when it has.
    transactionsRoot: block.txs.length === 0 ? EMPTY_TRIE : block.hash,
    receiptsRoot: EMPTY_TRIE,
    stateRoot: EMPTY_TRIE,
    sha3Uncles: NO_UNCLES,
    logsBloom: EMPTY_BLOOM,
    miner: zeros(20),
    mixHash: zeros(32),
    nonce: zeros(8),
    difficulty: '0x0',
    extraData: '0x',
  };
}

export function blockJson(block: Block, withBodies: boolean): string {
  const txs = block.txs.map((tx, index) => (withBodies ? minedJson({ tx, block, index }) : `"${tx.summary.hash}"`));
  return `${JSON.stringify(headerOf(block)).slice(0, -1)},"uncles":[],"transactions":[${txs}]}`;
}

export function minedJson({ tx, block, index }: Mined): string {
  return tx.json
    .toString('latin1')
    .replace('"blockHash":null', `"blockHash":"${block.hash}"`)
    .replace('"blockNumber":null', `"blockNumber":"${quantity(block.number)}"`)
    .replace('"transactionIndex":null', `"transactionIndex":"${quantity(index)}"`);
}

export function receiptJson({ tx, block, index }: Mined): string {
  const usedBy = (count: number) => Math.floor((block.gasUsed * count) / block.txs.length);
  const place = {
    transactionHash: tx.summary.hash,
    transactionIndex: quantity(index),
    blockHash: block.hash,
    blockNumber: quantity(block.number),
  };
  // A real `logIndex` counts through the block, but only its order matters to a reader.
  const logs = loggedTransfersOf(tx.summary).map((transfer, at) => ({
    ...logOf(transfer),
    ...place,
    logIndex: quantity(index * MOST_LOGS + at),
    removed: false,
  }));
  return JSON.stringify({
    ...place,
    from: tx.summary.from.toLowerCase(),
    to: tx.summary.to,
    status: '0x1',
    gasUsed: quantity(usedBy(index + 1) - usedBy(index)),
    cumulativeGasUsed: quantity(usedBy(index + 1)),
    contractAddress: null,
    logs,
    logsBloom: EMPTY_BLOOM,
  });
}

function logOf({ token, from, to, amount }: TokenTransfer) {
  const word = (hex: string) => `0x${hex.slice(2).padStart(64, '0')}`;
  return { address: token, topics: [TRANSFER_TOPIC, word(from), word(to)], data: word(quantity(amount)) };
}
