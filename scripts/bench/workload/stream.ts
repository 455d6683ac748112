import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { checksumAddress } from '../../../src/tx/index.js';
import { Random } from './random.js';
import { sign } from './sign.js';
import { drawSender, type Mix, type PoolName, type TokenPayment, tokenPaymentOf } from './traffic.js';

export interface Workload {
  seed: string;
  mix: Mix;
  cacheDir: string;
}

/** What the benchmark needs to know of a transaction without parsing it. */
export interface Summary {
  hash: string;
  /** EIP-55. */
  from: string;
  to: string | null;
  nonce: number;
  /** The sender's nonce on the chain before any of the workload is mined. */
  firstNonce: number;
  cap: number;
  value: string;
  tokenPayment: TokenPayment | null;
  calldataBytes: number;
  signedBytes: number;
  jsonBytes: number;
}

export interface WorkloadTx {
  summary: Summary;
  json: Buffer;
}

export type Counts = Record<PoolName, number>;

/** The pool in harmony's README. */
const FULL_POOL: Counts = { pending: 257_530, queued: 55_278 };
export const FULL_SIZE = FULL_POOL.pending + FULL_POOL.queued;

/** Part of the cache's path, so that a changed generator never reads an older one's files. */
const FORMAT = 2;
const PAGE_TXS = 1000;

/** Splits a number of transactions in the full pool's proportions. */
export function split(size: number): Counts {
  const pending = Math.round((size * FULL_POOL.pending) / FULL_SIZE);
  return { pending, queued: size - pending };
}

/**
 * An endless run of signed transactions, sender by sender and in nonce order. Each page has its own seed and file, so a
 * small pool is the start of a large one and shares its cache.
 */
export class TxStream {
  private readonly ready: WorkloadTx[] = [];
  private nextPage = 0;
  private lastSender: string | null = null;

  constructor(
    private readonly workload: Workload,
    private readonly pool: PoolName,
  ) {}

  take(count: number): WorkloadTx[] {
    while (this.ready.length < count) this.ready.push(...this.readPage(this.nextPage++));
    const txs = this.ready.splice(0, count);
    this.lastSender = txs.at(-1)?.summary.from ?? this.lastSender;
    return txs;
  }

  /** Passes over the rest of the last sender's transactions. A page ends with a whole sender. */
  skipToNextSender(): void {
    while (this.ready.length > 0 && this.ready[0]?.summary.from === this.lastSender) this.ready.shift();
  }

  /** A page is one line of summaries, followed by the transactions' JSON end to end. */
  private readPage(page: number): WorkloadTx[] {
    const { cacheDir, seed, mix } = this.workload;
    const path = join(cacheDir, `v${FORMAT}-${mix}-${encodeURIComponent(seed)}`, `${this.pool}-${page}`);
    if (!existsSync(path)) writeWhole(path, this.generatePage(page));
    const bytes = readFileSync(path);
    let end = bytes.indexOf('\n') + 1;
    const summaries: Summary[] = JSON.parse(bytes.toString('latin1', 0, end));
    const txs = summaries.map((summary) => {
      end += summary.jsonBytes;
      return { summary, json: bytes.subarray(end - summary.jsonBytes, end) };
    });
    if (end !== bytes.length) throw new Error(`${path} is damaged: delete it, and it will be generated again`);
    return txs;
  }

  private generatePage(page: number): string {
    const random = new Random(`${this.workload.seed} ${this.pool} ${page}`);
    const summaries: Summary[] = [];
    let bodies = '';
    while (summaries.length < PAGE_TXS) {
      const { wallet, nextNonce, txs } = drawSender(random, this.pool, this.workload.mix);
      const from = checksumAddress(wallet.address);
      for (const tx of txs) {
        const { hash, size, json } = sign(tx, wallet);
        bodies += json;
        summaries.push({
          hash,
          from,
          to: tx.to,
          nonce: tx.nonce,
          firstNonce: nextNonce,
          cap: tx.cap,
          value: tx.value.toString(),
          tokenPayment: tokenPaymentOf(tx),
          calldataBytes: tx.input.length / 2 - 1,
          signedBytes: size,
          jsonBytes: json.length,
        });
      }
    }
    return `${JSON.stringify(summaries)}\n${bodies}`;
  }
}

/** An interrupted or concurrent run never leaves half a page. */
function writeWhole(path: string, text: string): void {
  const draft = `${path}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, text);
  renameSync(draft, path);
}
