import { setTimeout as delay } from 'node:timers/promises';
import { type Tx, TxError } from '../tx/index.js';
import { readBlockObject, readHeader } from './chain/headers.js';
import { blindSentence, ordinaryOf } from './feed/blindness.js';
import { areNearlyAllMissed, missesSentence } from './feed/misses.js';
import { type Call, isHash, isObject, type Rpc, readList, readNumber, toQuantity } from './rpc/index.js';
import { readTx } from './transactions.js';

export interface Sources {
  readonly hasSnapshots: boolean;
  readonly hasFeed: boolean;
}

export const SAMPLE_SIZE = 20;
const FEWEST_SAMPLES = 3;
const RECENT_BLOCKS = 10;
/** The chain is busy if its recent blocks have this many ordinary transactions, and the last is this fresh. */
const FEWEST_WHEN_BUSY = 10;
const FRESH_FOR = 60_000;
const SHORTEST_WATCH = 3_000;
/** More than a slot of mainnet. */
const LONGEST_WATCH = 15_000;
const POLLING_PERIOD = 250;
/** Behind a load balancer, a transaction takes a moment to reach every server. */
const WAIT_AFTER_MISS = 1_000;

/** The part of `check` that tries whether an endpoint which answers every call also shows any transaction. */
export class SightCheck {
  private readonly seen = new Set<string>();

  constructor(private readonly rpc: Rpc) {}

  /** Takes a hash or a body, from a snapshot or a feed. */
  see(shown: unknown): void {
    const hash = isObject(shown) ? shown.hash : shown;
    if (isHash(hash) && this.seen.size < SAMPLE_SIZE) this.seen.add(hash);
  }

  /** `poll` asks the sources that do not speak by themselves. It watches for some seconds if the pool seems empty. */
  async warnings(chainId: bigint, sources: Sources, poll: () => Promise<void>): Promise<string[]> {
    if (this.seen.size >= FEWEST_SAMPLES) return this.missesAmong([...this.seen]);
    const first = await this.readHead();
    const before = await this.minedIn(first - RECENT_BLOCKS + 1, first, chainId, sources);
    const isBusy = before.txs.length >= FEWEST_WHEN_BUSY && Date.now() - before.until < FRESH_FOR;
    const twoBlocks = (2 * (before.until - before.since)) / (RECENT_BLOCKS - 1);
    const watch = isBusy ? Math.min(Math.max(twoBlocks, SHORTEST_WATCH), LONGEST_WATCH) : SHORTEST_WATCH;
    const end = Date.now() + (isBusy || !sources.hasSnapshots ? watch : 0);
    while (Date.now() < end && this.seen.size < FEWEST_SAMPLES) {
      await delay(POLLING_PERIOD);
      await poll();
    }

    const samples = this.seen.size >= FEWEST_SAMPLES ? [...this.seen] : before.txs.map(({ hash }) => hash);
    const warnings = await this.missesAmong(samples.slice(-SAMPLE_SIZE));
    if (this.seen.size > 0) return warnings;
    const last = await this.readHead();
    const { txs } = await this.minedIn(Math.max(first, last - RECENT_BLOCKS) + 1, last, chainId, sources);
    if (txs.length < FEWEST_SAMPLES) return warnings;
    await poll();
    return this.seen.size > 0 ? warnings : [...warnings, blindSentence(txs.length)];
  }

  private async missesAmong(hashes: readonly string[]): Promise<string[]> {
    if (hashes.length < FEWEST_SAMPLES || (await this.countMisses(hashes)) === null) return [];
    await delay(WAIT_AFTER_MISS);
    const missed = await this.countMisses(hashes);
    return missed === null ? [] : [missesSentence(missed, hashes.length)];
  }

  /** Null unless nearly all miss. */
  private async countMisses(hashes: readonly string[]): Promise<number | null> {
    const outcomes = await this.rpc.batch(hashes.map((hash): Call => ['eth_getTransactionByHash', hash]));
    const missed = outcomes.filter((outcome) => outcome === null).length;
    return areNearlyAllMissed(hashes.length - missed, hashes.length) ? missed : null;
  }

  private async readHead(): Promise<number> {
    return readNumber('the block number', await this.rpc.call('eth_blockNumber'));
  }

  /** The ordinary transactions of these blocks, and the times of the first and the last block. */
  private async minedIn(from: number, to: number, chainId: bigint, { hasFeed }: Sources) {
    const txs: Tx[] = [];
    const times: number[] = [];
    for (let number = Math.max(0, from); number <= to; number++) {
      const reply = await this.rpc.call('eth_getBlockByNumber', toQuantity(number), true);
      if (reply === null) continue;
      const block = readBlockObject(number, reply);
      const read = readList("the block's transactions", block.transactions).map((json) => readTx(json, chainId));
      txs.push(
        ...ordinaryOf(
          read.flatMap((tx) => (tx instanceof TxError ? [] : tx)),
          hasFeed,
        ),
      );
      times.push(readHeader(block).time);
    }
    return { txs, since: times[0] ?? 0, until: times.at(-1) ?? 0 };
  }
}
