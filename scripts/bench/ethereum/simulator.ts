import { setTimeout as sleep } from 'node:timers/promises';
import type { Head } from '../../../src/pool/index.js';
import { bytesOf, txFromRpc } from '../../../src/tx/index.js';
import { now } from '../clock.js';
import { CHAIN_ID } from '../workload/sign.js';
import { type Counts, type Summary, split, TxStream, type Workload, type WorkloadTx } from '../workload/stream.js';
import { POOLS, type PoolName } from '../workload/traffic.js';
import { type Block, Chain, GAS_LIMIT } from './chain.js';
import { Endpoint, type Hosting } from './endpoint.js';
import { TxPool } from './txpool.js';

export interface Urls {
  rpcUrl: string;
  wsUrl: string;
}

export interface Announcement {
  tx: Summary;
  at: number;
}

export interface Totals extends Counts {
  calldataBytes: number;
  head: number;
}

interface Opening {
  /** It follows the same chain, with nothing in its pool. */
  empty?: boolean;
  /** Its snapshots wait for `allowPolls`. */
  gated?: boolean;
  hosting?: Hosting;
}

/** A little over mainnet's average. */
export const BLOCK_TXS = 200;

/** A chain and a pool that serve the workload, and that know what a monitor's answers should be. */
export class Simulator {
  private readonly chain = new Chain();
  private readonly pool = new TxPool();
  /** By `rpcUrl`. */
  private readonly endpoints = new Map<string, Endpoint>();
  /** What `drawSenders` has given, by hash. */
  private readonly drawn = new Map<string, WorkloadTx>();
  private streams: Record<PoolName, TxStream> | null = null;

  /** Fills the pool. It signs and caches whatever the cache lacks. */
  load(workload: Workload, size: number): void {
    this.streams = { pending: new TxStream(workload, 'pending'), queued: new TxStream(workload, 'queued') };
    this.admit(split(size));
  }

  async open({ empty = false, gated = false, hosting }: Opening = {}): Promise<Urls> {
    const endpoint = new Endpoint(this.chain, empty ? new TxPool() : this.pool, gated ? 0 : Infinity, hosting);
    const port = await endpoint.listen();
    const urls = { rpcUrl: `http://127.0.0.1:${port}`, wsUrl: `ws://127.0.0.1:${port}` };
    this.endpoints.set(urls.rpcUrl, endpoint);
    return urls;
  }

  allowPolls(urls: Urls, count: number): void {
    this.endpointAt(urls).allowPolls(count);
  }

  hasWaitingPoll(urls: Urls): boolean {
    return this.endpointAt(urls).hasWaitingPoll;
  }

  hasFeed(urls: Urls): boolean {
    return this.endpointAt(urls).hasFeed;
  }

  takeCalls(urls: Urls): Map<string, number> {
    return this.endpointAt(urls).takeCalls();
  }

  /** The first transaction of each of so many new senders. They are in no pool yet. */
  drawSenders(pool: PoolName, count: number): Summary[] {
    return Array.from({ length: count }).flatMap(() => {
      this.streams?.[pool].skipToNextSender();
      const txs = this.take(pool, 1);
      for (const tx of txs) this.drawn.set(tx.summary.hash, tx);
      return txs.map(({ summary }) => summary);
    });
  }

  /** Adds one of those to the pending pool, and announces it. */
  enter(hash: string, to: Urls[]): void {
    this.pool.add('pending', this.pooled(hash));
    for (const urls of to) this.announce([hash], urls);
  }

  /** Mines a block of some that have entered, and lets others vanish. */
  settle(mined: string[], discarded: string[]): void {
    for (const hash of [...mined, ...discarded]) this.pool.removeOnly(this.pooled(hash));
    this.append(mined.map((hash) => this.pooled(hash)));
  }

  /** Makes the chain so many empty blocks longer, as if all its blocks had come `seconds` apart. */
  minePast(count: number, seconds: number): void {
    this.mineEmpty(count);
    for (const block of this.chain.blocks)
      block.timestamp = this.chain.head.timestamp - seconds * (this.chain.head.number - block.number);
  }

  /**
   * Replaces transactions with new ones, which only the next snapshot reveals. `mined` leave in blocks, and `discarded`
   * just vanish. Returns how many left, which is fewer if too few can pay the base fee.
   */
  churn({ mined = 0, discarded = 0 }): number {
    const before = { ...this.pool.counts };
    for (let rest = mined; rest > 0; rest -= BLOCK_TXS) this.mine(Math.min(rest, BLOCK_TXS));
    for (const pool of POOLS) this.pool.discard(pool, split(discarded)[pool]);
    const { pending, queued } = this.pool.counts;
    const left = { pending: before.pending - pending, queued: before.queued - queued };
    this.admit(left);
    return left.pending + left.queued;
  }

  /** Adds pending transactions and announces each on the feeds of `to`: all at once, or at a steady rate. */
  async arrive(count: number, to: Urls[], perSecond = Infinity): Promise<Announcement[]> {
    // These feeds may not have carried the last sender's earlier nonces, and would rightly call the rest queued.
    this.streams?.pending.skipToNextSender();
    const txs = this.take('pending', count);
    const announcements: Announcement[] = [];
    const start = now();
    for (const [index, tx] of txs.entries()) {
      const wait = start + (1000 * index) / perSecond - now();
      if (wait > 0) await sleep(wait);
      this.pool.add('pending', tx);
      announcements.push({ tx: tx.summary, at: now() });
      for (const endpoint of to.map((urls) => this.endpointAt(urls))) {
        // An endpoint with a pool of its own must own up to what it announced, or the monitor rightly lets it go.
        if (endpoint.pool !== this.pool) endpoint.pool.add('pending', tx);
        endpoint.announceTx(tx);
      }
    }
    return announcements;
  }

  /** Mines a block of the `count` pending transactions that have waited longest, whatever they pay. Gives their hashes. */
  mineOldest(count: number): string[] {
    return this.mine(count, 0).txs.map((tx) => tx.summary.hash);
  }

  /** Adds empty blocks, and gives their headers as a node keeps them. */
  mineEmpty(count: number): Head[] {
    return Array.from({ length: count }, () => {
      const { txs, timestamp, baseFee, ...block } = this.mine(0);
      const fees = { baseFee: BigInt(baseFee), nextBaseFee: BigInt(this.chain.nextBaseFee) };
      return { ...block, ...fees, time: 1000 * timestamp, gasLimit: GAS_LIMIT };
    });
  }

  /** Announces pooled transactions on one more feed. */
  announce(hashes: string[], to: Urls): void {
    for (const hash of hashes) this.endpointAt(to).announceTx(this.pooled(hash));
  }

  /** The signed bytes of pooled transactions, in hex. */
  raws(hashes: string[]): string[] {
    return hashes.map((hash) => {
      const bytes = bytesOf(txFromRpc(JSON.parse(String(this.pooled(hash).json)), BigInt(CHAIN_ID)));
      if (bytes === null) throw new Error(`${hash} cannot be encoded`);
      return `0x${bytes.toString('hex')}`;
    });
  }

  contents(): Record<PoolName, Summary[]> {
    const summariesOf = (pool: PoolName) => this.pool.all(pool).map((tx) => tx.summary);
    return { pending: summariesOf('pending'), queued: summariesOf('queued') };
  }

  totals(): Totals {
    let calldataBytes = 0;
    for (const tx of this.pool.byHash.values()) calldataBytes += tx.summary.calldataBytes;
    return { ...this.pool.counts, calldataBytes, head: this.chain.head.number };
  }

  hashes(pool: PoolName): string[] {
    return this.pool.all(pool).map((tx) => tx.summary.hash);
  }

  /** The pending transactions with the highest caps, dearest first. */
  dearest(count: number): Summary[] {
    const summaries = this.pool.all('pending').map((tx) => tx.summary);
    return summaries.sort((a, b) => b.cap - a.cap).slice(0, count);
  }

  /** The pending transactions of some recent senders, which churn reaches last. The very last may yet send more. */
  recentSenders(count: number): Summary[][] {
    const senders = [...this.pool.senders.pending.values()].slice(-count - 1, -1);
    return senders.map((txs) => txs.map((tx) => tx.summary));
  }

  private mine(count: number, leastCap = this.chain.nextBaseFee): Block {
    return this.append(this.pool.takeMinable(count, leastCap));
  }

  private append(txs: WorkloadTx[]): Block {
    const block = this.chain.append(txs);
    for (const endpoint of this.endpoints.values()) endpoint.announceHead(block);
    return block;
  }

  private admit(counts: Counts): void {
    for (const pool of POOLS) {
      for (const tx of this.take(pool, counts[pool])) this.pool.add(pool, tx);
    }
  }

  private take(pool: PoolName, count: number): WorkloadTx[] {
    if (this.streams === null) throw new Error('no workload is loaded');
    const txs = this.streams[pool].take(count);
    for (const tx of txs) this.chain.register(tx.summary);
    return txs;
  }

  private pooled(hash: string): WorkloadTx {
    const tx = this.pool.byHash.get(hash) ?? this.drawn.get(hash);
    if (tx === undefined) throw new Error(`${hash} is not in the pool`);
    return tx;
  }

  private endpointAt({ rpcUrl }: Urls): Endpoint {
    const endpoint = this.endpoints.get(rpcUrl);
    if (endpoint === undefined) throw new Error(`no endpoint is open at ${rpcUrl}`);
    return endpoint;
  }
}
