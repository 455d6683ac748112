import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { expectChain, WrongChainError } from '../lookups.js';
import { Loop, PROMPTLY } from '../loop.js';
import { type Call, isRefusal, messageOf, RpcError, toQuantity, unwrap } from '../rpc/index.js';
import { BlockReader } from './block-reader.js';
import { cannotPrecede, headerAt } from './continuity.js';
import { Finality } from './finality.js';
import { type Header, MissingBlockError, readBlockObject, readHeader, syncProgress } from './headers.js';
import { Reloader } from './reloader.js';

/** Over a day of mainnet. After a longer outage the older blocks are skipped, which subscribers are told as a gap. */
const MAX_CATCH_UP = 8_192;
/** How far a node that remembers nothing reads back towards the finalized block. */
const MAX_BACKFILL = 1_024;
const BLOCKS_IN_FLIGHT = 4;
/** A head that goes down is nearly always a lagging server behind a load balancer. It is a problem after this long. */
const PERIODS_TO_REPORT_LOWER_HEAD = 5;
/** A replaced final block, or a skipped one, stays among the problems for this long. */
const REPORTED_FOR = 3_600_000;
const FAILURES_TO_REPORT = 3;
const STALLED_AFTER = 300_000;
const PROGRESS_EVERY = 100;

export interface FollowerOptions {
  readonly confirmations: number | null;
  /** The head when the Ethereum node first answered. Earlier blocks that we have not applied are old news. */
  readonly firstHead: number | null;
  readonly maxCatchUp?: number;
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
  readonly blocks: BlockReader;
  private readonly reloader: Reloader;
  private readonly finality: Finality;
  private lowerSince: number | null = null;
  /** Blocks below this are read only so that their finality or their loss can be told. */
  private newsFrom = -1;
  private hasCaughtUp = false;
  /** Undefined until it has been asked for, and null if the Ethereum node does not have it. */
  private genesis: string | null | undefined;
  private owesFinality = true;
  private readonly reportedAt = new Map<'finality' | 'gap', number>();
  private asksSyncing = true;
  private blockFailures = 0;

  constructor(
    private readonly context: Context,
    private readonly options: FollowerOptions,
  ) {
    this.blocks = new BlockReader(context);
    this.reloader = new Reloader(context, this.blocks);
    this.finality = new Finality(context, options.confirmations, this.reloader);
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
    // A restored pool has a head from the start, and it may be days old.
    this.hasCaughtUp ||= this.isCurrent || (this.blockFailures === 0 && this.lowerSince === null);
    this.setOnline(pool.view.head !== null && this.hasCaughtUp);
    for (const [topic, at] of this.reportedAt) if (Date.now() - at > REPORTED_FOR) problems.clear(topic);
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
    if (await this.isLowerHead(tip, head)) return;
    if (this.genesis === undefined) this.genesis = (await headerAt(this.context.rpc, 0))?.hash ?? null;
    if (head?.hash !== tip.hash) {
      if (head === null) await this.begin(tip);
      else await this.advance(await this.firstNewBlock(tip, head), tip);
      this.owesFinality = true;
      this.options.onNewHead();
    }
    this.headSeenAt ??= Date.now();
    if (!this.owesFinality || pool.view.head?.hash !== tip.hash) return;
    await this.finality.update();
    this.owesFinality = false;
  }

  /** Rule 13: true while the Ethereum node's head is below ours and nothing shows that it is on another branch. */
  private async isLowerHead(tip: Header, head: Head | null): Promise<boolean> {
    const { problems, pollingPeriod } = this.context;
    if (head !== null && tip.number < head.number && !(await this.isOnAnotherBranch(tip))) {
      this.lowerSince ??= Date.now();
      const periods = (Date.now() - this.lowerSince) / Math.min(pollingPeriod, PROMPTLY);
      if (periods >= PERIODS_TO_REPORT_LOWER_HEAD) {
        problems.raise('behind', `The Ethereum node's head has gone down from ${head.number} to ${tip.number}.`);
      }
      return true;
    }
    this.lowerSince = null;
    problems.clear('behind');
    return false;
  }

  private async isOnAnotherBranch(tip: Header): Promise<boolean> {
    const { pool, rpc } = this.context;
    const ours = pool.blockAt(tip.number);
    if (ours !== undefined) return ours.hash !== tip.hash;
    const oldest = pool.memory.oldestBlock;
    if (oldest !== undefined && tip.number < oldest.number && cannotPrecede(tip, oldest)) return true;
    return Boolean(this.genesis) && ((await headerAt(rpc, 0))?.hash ?? this.genesis) !== this.genesis;
  }

  /** Starts just above the finalized block, since other nodes have told of the later ones and their finality is owed. */
  private async begin(tip: Header): Promise<void> {
    const { pool, log } = this.context;
    this.newsFrom = Math.min(tip.number, this.options.firstHead ?? tip.number);
    const final = Math.max(0, await this.finality.finalAt(tip));
    const number = Math.min(Math.max(final + 1, tip.number - MAX_BACKFILL + 1), this.newsFrom);
    try {
      await this.advance({ number, parentHash: null }, tip);
    } catch (error) {
      const isHopeless = error instanceof MissingBlockError || isRefusal(error) || this.blockFailures > 0;
      if (pool.view.head !== null || number === this.newsFrom || !isHopeless) throw error;
      log.warn(`Starting at block ${this.newsFrom}, since block ${number} cannot be read: ${messageOf(error)}`);
      await this.advance({ number: this.newsFrom, parentHash: null }, tip);
    }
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
  private async advance(first: { number: number; parentHash: string | null }, tip: Header): Promise<void> {
    const { pool, log, archive } = this.context;
    const { maxCatchUp = MAX_CATCH_UP } = this.options;
    let parentHash: string | null = first.parentHash;
    for (let next = first.number; next <= tip.number; ) {
      if (next > first.number && tip.number - next >= maxCatchUp) {
        this.report('gap', `Blocks ${next} to ${tip.number - maxCatchUp} were skipped, since too many were missed.`);
        next = tip.number - maxCatchUp + 1;
        parentHash = null;
      }
      const numbers = Array.from({ length: Math.min(BLOCKS_IN_FLIGHT, tip.number - next + 1) }, (_, i) => next + i);
      for (const block of await Promise.all(numbers.map((number) => this.blocks.read(number)))) {
        if (block.number !== next || (parentHash !== null && block.parentHash !== parentHash)) {
          throw new RpcError('unreadable', `block ${next} does not follow its parent`);
        }
        // One odd reply can bring us here for a block that we have, and that is no reorg.
        if (pool.blockAt(next)?.hash !== block.hash) {
          if (next === first.number || parentHash !== null) await this.rewindFor(block);
          this.headSeenAt = Date.now();
          pool.applyBlock(block, this.headSeenAt, block.number < this.newsFrom);
        }
        if (block.number >= this.newsFrom) this.newsFrom = -1;
        parentHash = block.hash;
        next++;
        const left = tip.number - block.number;
        if (left > 0 && left % PROGRESS_EVERY === 0) log.info({ block: block.number, left }, 'Catching up on blocks');
        await yieldToLoop();
        await archive.whenRoom();
      }
    }
  }

  /** Takes back the blocks that `block` replaces. It comes only once `block` is in hand, so a failed fetch changes nothing. */
  private async rewindFor(block: Head): Promise<void> {
    const { pool, log } = this.context;
    const { head, finalized } = pool.view;
    if (head === null || head.hash === block.parentHash) return;
    const oldest = pool.blockAt(block.number);
    const isShared = pool.blockAt(block.number - 1) !== undefined || oldest?.parentHash === block.parentHash;
    if (isShared) log.info({ depth: head.number - block.number + 1, from: block.number }, 'The chain was reorganized');
    else log.warn({ from: head.number, to: block.number }, 'The chain shares no remembered block with the one before');
    const kept = isShared ? block.number - 1 : -1;
    if (kept < finalized) {
      const causes = 'The chain may have been reset, or Confirmations may be too low.';
      this.report(
        'finality',
        `Blocks ${kept + 1} to ${finalized} were told as final, and have been replaced. ${causes}`,
      );
    }
    if (kept < 0 || block.number === 0) this.genesis = undefined;
    await this.reloader.reloadAbove(kept);
    pool.rewind(kept, Date.now());
  }

  private report(topic: 'finality' | 'gap', sentence: string): void {
    this.context.problems.raise(topic, sentence);
    this.reportedAt.set(topic, Date.now());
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
