import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { expectChain, WrongChainError } from '../lookups.js';
import { Loop, PROMPTLY } from '../loop.js';
import { type Call, isRefusal, messageOf, RpcError, toQuantity, unwrap } from '../rpc/index.js';
import { BlockReader } from './block-reader.js';
import { Finality } from './finality.js';
import { type Header, readBlockObject, readHeader, syncProgress } from './headers.js';

/** Over three hours of mainnet. After a longer outage the older blocks are skipped, and fates are found by hash. */
const MAX_CATCH_UP = 1_024;
const BLOCKS_IN_FLIGHT = 4;
/** A head that goes down is nearly always a lagging server behind a load balancer. It is believed after this long. */
const PERIODS_TO_BELIEVE_LOWER_HEAD = 30;
const PERIODS_TO_REPORT_LOWER_HEAD = 5;
/** A lower head that is this much older than ours is never believed: that node is syncing again without saying so. */
const OLDEST_LOWER_HEAD = 600_000;
const FAILURES_TO_REPORT = 3;
const STALLED_AFTER = 300_000;
const PROGRESS_EVERY = 100;

export interface FollowerOptions {
  readonly confirmations: number | null;
  /** How the endpoint is named in problems. */
  readonly label: string;
  /** Called when the Ethereum node becomes fit, or unfit, to be asked about its pool and its state. */
  readonly onOnline: (online: boolean) => void;
  readonly onNewHead: () => void;
}

/** Keeps the pool's chain equal to the Ethereum node's. Each round polls the head; a `newHeads` notice only hastens it. */
export class ChainFollower {
  readonly loop: Loop;
  /** Reachable, on our chain and synced, and the pool has a head. */
  isOnline = false;
  /** Online, and the last round brought the pool's head level with the Ethereum node's. */
  isCurrent = false;
  headSeenAt: number | null = null;
  private readonly blocks: BlockReader;
  private readonly finality: Finality;
  private lowerSince: number | null = null;
  private asksSyncing = true;
  private blockFailures = 0;

  constructor(
    private readonly context: Context,
    private readonly options: FollowerOptions,
  ) {
    this.blocks = new BlockReader(context);
    this.finality = new Finality(context, options.confirmations);
    this.loop = new Loop({
      period: context.pollingPeriod,
      signal: context.signal,
      round: () => this.round(),
      onFailure: (error) => this.goOffline(error),
    });
  }

  private async round(): Promise<number | undefined> {
    const { pool, problems, pollingPeriod, signal } = this.context;
    const tip = await this.readTip();
    if (tip === null) {
      this.setOnline(false);
      return undefined;
    }
    try {
      await this.follow(tip);
      this.blockFailures = 0;
      problems.clear('blocks');
    } catch (error) {
      if (++this.blockFailures >= FAILURES_TO_REPORT && !signal.aborted) {
        problems.raise('blocks', `Blocks cannot be read: ${messageOf(error)}`);
      }
    }
    this.isCurrent = pool.view.head?.hash === tip.hash;
    this.setOnline(pool.view.head !== null);
    if (Date.now() - (this.headSeenAt ?? Date.now()) < STALLED_AFTER) problems.clear('stalled');
    else
      problems.raise('stalled', `The Ethereum node has had no new block for over ${STALLED_AFTER / 60_000} minutes.`);
    return this.isCurrent ? undefined : Math.min(pollingPeriod, PROMPTLY);
  }

  /** Null while the Ethereum node is syncing. */
  private async readTip(): Promise<Header | null> {
    const { rpc, chainId, problems } = this.context;
    const calls: Call[] = [['eth_chainId'], ['eth_getBlockByNumber', 'latest', false]];
    const [id, latest, syncing] = await rpc.batch(this.asksSyncing ? [...calls, ['eth_syncing']] : calls);
    expectChain(id, chainId);
    if (!isRefusal(syncing)) unwrap(syncing);
    else if (syncing.fault === 'unsupported') this.asksSyncing = false;
    const progress = syncProgress(syncing);
    const tip = progress === null ? readHeader(readBlockObject('latest', unwrap(latest))) : null;

    problems.clear('rpc');
    problems.clear('chainId');
    if (progress === null) problems.clear('syncing');
    else problems.raise('syncing', `The Ethereum node is syncing: ${progress}.`);
    return tip;
  }

  private async follow(tip: Header): Promise<void> {
    const { pool } = this.context;
    const { head } = pool.view;
    if (this.waitsOutLowerHead(tip, head) || head?.hash === tip.hash) return;
    if (head !== null && pool.blockAt(tip.number)?.hash === tip.hash) {
      this.context.log.warn({ from: head.number, to: tip.number }, 'The chain was rolled back');
      pool.rewind(tip.number, Date.now());
    } else {
      await this.advance(head === null ? tip : await this.firstNewBlock(tip, head), tip);
    }
    this.options.onNewHead();
    if (pool.view.head?.hash === tip.hash) await this.finality.update();
  }

  /** True while the Ethereum node's head is below ours with no sign of another branch, and may yet come back. */
  private waitsOutLowerHead(tip: Header, head: Head | null): boolean {
    const { pool, problems, pollingPeriod } = this.context;
    if (head !== null && tip.number < head.number && (pool.blockAt(tip.number) ?? tip).hash === tip.hash) {
      this.lowerSince ??= Date.now();
      const periods = (Date.now() - this.lowerSince) / Math.min(pollingPeriod, PROMPTLY);
      if (periods >= PERIODS_TO_REPORT_LOWER_HEAD) {
        problems.raise('behind', `The Ethereum node's head has gone down from ${head.number} to ${tip.number}.`);
      }
      return periods < PERIODS_TO_BELIEVE_LOWER_HEAD || head.time - tip.time > OLDEST_LOWER_HEAD;
    }
    this.lowerSince = null;
    problems.clear('behind');
    return false;
  }

  /** Walks back along the Ethereum node's chain to the block whose parent we have, or to the end of our memory. */
  private async firstNewBlock(tip: Header, head: Head): Promise<Header> {
    const { pool, rpc } = this.context;
    let header = tip;
    if (tip.number > head.number + 1) {
      const next = head.number + 1;
      header = readHeader(readBlockObject(next, await rpc.call('eth_getBlockByNumber', toQuantity(next), false)));
    }
    for (;;) {
      const { number, parentHash } = header;
      const ours = pool.blockAt(number - 1);
      if (ours === undefined || ours.hash === parentHash) return header;
      header = readHeader(readBlockObject(parentHash, await rpc.call('eth_getBlockByHash', parentHash, false)));
      if (header.number !== number - 1) throw new RpcError('unreadable', `block ${number} does not follow its parent`);
    }
  }

  /** Applies the blocks from `first` to `tip`. If the chain changes meanwhile it stops, and the next round goes on. */
  private async advance(first: Header, tip: Header): Promise<void> {
    const { pool, log } = this.context;
    let parentHash: string | null = first.parentHash;
    for (let next = first.number; next <= tip.number; ) {
      if (next > first.number && tip.number - next >= MAX_CATCH_UP) {
        log.warn({ from: next, to: tip.number - MAX_CATCH_UP }, 'Skipping blocks, since too many were missed');
        next = tip.number - MAX_CATCH_UP + 1;
        parentHash = null;
      }
      const numbers = Array.from({ length: Math.min(BLOCKS_IN_FLIGHT, tip.number - next + 1) }, (_, i) => next + i);
      for (const block of await Promise.all(numbers.map((number) => this.blocks.read(number)))) {
        if (block.number !== next || (parentHash !== null && block.parentHash !== parentHash)) {
          throw new RpcError('unreadable', `block ${next} does not follow its parent`);
        }
        if (next === first.number) this.rewindFor(block);
        this.headSeenAt = Date.now();
        pool.applyBlock(block, this.headSeenAt);
        parentHash = block.hash;
        next++;
        const left = tip.number - block.number;
        if (left > 0 && left % PROGRESS_EVERY === 0) log.info({ block: block.number, left }, 'Catching up on blocks');
        await yieldToLoop();
      }
    }
  }

  /** Takes back the blocks that `block` replaces. It comes only once `block` is in hand, so a failed fetch changes nothing. */
  private rewindFor(block: Head): void {
    const { pool, log } = this.context;
    const { head } = pool.view;
    if (head === null || head.hash === block.parentHash) return;
    const oldest = pool.blockAt(block.number);
    if (pool.blockAt(block.number - 1) !== undefined || oldest?.parentHash === block.parentHash) {
      log.info({ depth: head.number - block.number + 1, from: block.number }, 'The chain was reorganized');
      pool.rewind(block.number - 1, Date.now());
    } else {
      log.warn({ from: head.number, to: block.number }, 'The chain shares no remembered block with the one before');
      pool.rewind(-1, Date.now());
    }
  }

  private goOffline(error: unknown): void {
    const { problems } = this.context;
    if (error instanceof WrongChainError) {
      problems.raise('chainId', error.message);
      problems.clear('rpc');
    } else {
      problems.raise('rpc', unreachable(this.options.label, error));
    }
    this.setOnline(false);
  }

  private setOnline(online: boolean): void {
    this.isOnline = online;
    this.isCurrent &&= online;
    this.options.onOnline(online);
  }
}

export function unreachable(label: string, error: unknown): string {
  return `The Ethereum node at ${label} does not answer: ${messageOf(error)}`;
}
