import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { WrongChainError } from '../lookups.js';
import { Loop, PROMPTLY } from '../loop.js';
import { messageOf } from '../rpc/index.js';
import { BlockReader } from './block-reader.js';
import { cannotPrecede } from './continuity.js';
import { Dispute } from './dispute.js';
import { Finality } from './finality.js';
import { findFork } from './fork.js';
import { HeadPace, type HeadPaceOptions } from './head-pace.js';
import { HeadPoller, type HeadPollerOptions, type Tips } from './head-poller.js';
import { headerAt } from './header-lookups.js';
import type { Header } from './headers.js';
import { isBeyond } from './highest-tip.js';
import { BlockImporter, type ImporterOptions } from './importer.js';
import { Reloader } from './reloader.js';
import { INTERVALS_TO_DOUBT } from './rhythm.js';

/** A replaced final block, or a skipped one, stays among the problems for this long. */
const REPORTED_FOR = 3_600_000;
const FAILURES_TO_REPORT = 3;
const FAR_BEHIND = 128;
const QUIET_AFTER = 300_000;
const RECONNECT_EVERY = 2_000;

export interface FollowerOptions
  extends HeadPollerOptions,
    HeadPaceOptions,
    Pick<ImporterOptions, 'firstHead' | 'maxCatchUp'> {
  readonly confirmations: number | null;
  /** How the endpoint is named in problems. */
  readonly label: string;
  /** Called when the Ethereum node becomes fit, or unfit, to be asked about its pool and its state. */
  readonly onOnline: (online: boolean) => void;
  readonly onNewHead: () => void;
}

/** Keeps the pool's chain equal to the Ethereum node's. Only a poll moves the head; a `newHeads` notice says when to poll. */
export class ChainFollower {
  readonly loop: Loop;
  /** Reachable, on our chain, neither syncing nor stalled, and the pool has a head. */
  isOnline = false;
  /** Online, level with the Ethereum node, and with no sign that the chain has gone on. Only then does absence count. */
  isCurrent = false;
  /** When it last was, by `performance.now`. */
  currentAt = -Infinity;
  headSeenAt: number | null = null;
  /** The hash of the latest block at which the pool has stood level with the Ethereum node. */
  levelAt: string | null = null;
  readonly blocks: BlockReader;
  readonly heads: HeadPoller;
  readonly pace: HeadPace;
  private readonly importer: BlockImporter;
  private readonly finality: Finality;
  private highest: Header | null = null;
  private dispute: Dispute | null = null;
  private hasCaughtUp = false;
  /** Undefined until it has been asked for, and null if the Ethereum node does not have it. */
  private genesis: string | null | undefined;
  private owesFinality = true;
  private readonly reportedAt = new Map<'finality' | 'gap', number>();
  private blockFailures = 0;
  private reconnectedAt = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly options: FollowerOptions,
  ) {
    this.blocks = new BlockReader(context);
    const reloader = new Reloader(context, this.blocks);
    this.heads = new HeadPoller(context, this.blocks, options);
    this.pace = new HeadPace(context, options);
    this.finality = new Finality(context, options.confirmations, reloader);
    this.importer = new BlockImporter(context, this.blocks, reloader, {
      ...options,
      onBlock: () => {
        this.headSeenAt = Date.now();
      },
      onRewind: (isReset) => {
        this.dispute = null;
        if (!isReset) return;
        this.genesis = undefined;
        this.heads.forgetClaims();
      },
      report: (topic, sentence) => {
        context.problems.raise(topic, sentence);
        this.reportedAt.set(topic, Date.now());
      },
    });
    this.loop = new Loop({
      period: context.pollingPeriod,
      signal: context.signal,
      round: () => this.round(),
      onFailure: (error) => this.goOffline(error),
    });
  }

  /** The Ethereum node has made a leap, and we are still reading its blocks. */
  get isFarBehind(): boolean {
    return (this.highest?.number ?? -1) - (this.context.pool.view.head?.number ?? -1) > FAR_BEHIND;
  }

  /** Our head, or a later one that the endpoint has shown and we have yet to read. */
  get bestHead(): Pick<Head, 'number' | 'hash'> | null {
    const { highest } = this;
    const { head } = this.context.pool.view;
    return head !== null && highest !== null && isBeyond(highest, head) ? highest : head;
  }

  /** The Ethereum node is syncing, stalled or rolled back. */
  get isSick(): boolean {
    return this.context.problems.has('syncing', 'stalled', 'behind');
  }

  /** The chain's usual time between blocks, or null unless they are coming at that pace. */
  get blockInterval(): number | null {
    const { interval } = this.heads;
    return interval !== null && Date.now() - (this.headSeenAt ?? 0) < INTERVALS_TO_DOUBT * interval ? interval : null;
  }

  /** The WebSocket has announced our head, or a later one. */
  get isAnnounced(): boolean {
    return (this.pace.announced ?? -1) >= (this.context.pool.view.head?.number ?? Infinity);
  }

  /** Takes a `newHeads` notice. */
  hear(notice: unknown): void {
    this.pace.hear(notice);
    this.loop.wake();
  }

  /** Waits for a thorough poll that starts after this call, and tells whether it succeeded. */
  lookAgain(): Promise<boolean> {
    this.pace.insist();
    return this.loop.nextRound();
  }

  private async round(): Promise<number | undefined> {
    const { pool, problems, pollingPeriod, signal } = this.context;
    const isWell = this.isCurrent && !this.heads.saysSyncing && !this.owesFinality;
    const look = this.pace.take(isWell ? this.blockInterval : null);
    if (look === null) {
      this.currentAt = performance.now();
      return undefined;
    }
    this.reconnectIfSick();
    const { tips, state } = await this.heads.poll(look);
    if (tips === null || state === 'syncing' || state === 'stalled') this.setOnline(false);
    if (tips === null) return undefined;
    const isOutdated = tips.tip !== tips.highest;
    this.highest = tips.highest;
    try {
      await this.follow(tips);
      if (!isOutdated) {
        this.blockFailures = 0;
        problems.clear('blocks');
      }
    } catch (error) {
      if (++this.blockFailures >= FAILURES_TO_REPORT && !signal.aborted) {
        problems.raise('blocks', `Blocks cannot be read: ${messageOf(error)}`);
      }
    }
    const isLevel = this.isLevelWith(tips);
    if (isLevel) this.levelAt = tips.tip.hash;
    this.isCurrent = isLevel && state === 'fresh';
    // A restored pool has a head from the start, and it may be days old.
    this.hasCaughtUp ||= isLevel || (this.blockFailures === 0 && this.dispute === null);
    this.setOnline(pool.view.head !== null && this.hasCaughtUp && !this.isSick);
    if (this.isCurrent) this.currentAt = performance.now();
    this.updateProblems();
    if (isLevel) return undefined;
    const isCounting = isOutdated || this.dispute?.isProven === false;
    return isCounting ? this.context.consistency.proof(0, performance.now()).pause : Math.min(pollingPeriod, PROMPTLY);
  }

  /** A connection that is kept alive would hold us to one sick server of several. */
  private reconnectIfSick(): void {
    if (!(this.isSick || this.heads.isInDoubt) || performance.now() - this.reconnectedAt < RECONNECT_EVERY) return;
    this.reconnectedAt = performance.now();
    this.context.rpc.reconnect();
  }

  private isLevelWith({ tip, highest }: Tips): boolean {
    const { head } = this.context.pool.view;
    return head?.hash === tip.hash && !isBeyond(highest, head);
  }

  private async follow(tips: Tips): Promise<void> {
    const { pool, rpc } = this.context;
    const { head } = pool.view;
    const { tip } = tips;
    if (head?.hash === tip.hash) {
      if (this.isLevelWith(tips)) this.endDispute(head);
      else this.interruptDispute(head);
    } else {
      if (head === null) await this.importer.begin(tip, await this.finality.finalAt(tip), this.blockFailures > 0);
      else if (!(await this.moveTo(tips, head))) return;
      this.owesFinality = true;
      this.options.onNewHead();
    }
    if (this.genesis === undefined) this.genesis = (await headerAt(rpc, 0))?.hash ?? null;
    this.headSeenAt ??= Date.now();
    if (!this.owesFinality || !this.isLevelWith(tips)) return;
    await this.finality.update();
    this.owesFinality = false;
  }

  /** Rule 13. A longer, later branch is followed at once unless it replaces a final block, and any other must last. */
  private async moveTo({ tip, highest }: Tips, head: Head): Promise<boolean> {
    const { pool, problems } = this.context;
    const isLonger = tip.number > head.number;
    const isOutdated = tip !== highest;
    if (!isLonger && (isOutdated || !this.hasLasted(tip, head))) return false;
    if (!isLonger && !(await this.isOnAnotherBranch(tip))) {
      problems.raise('behind', `The Ethereum node's head has gone down from ${head.number} to ${tip.number}.`);
      return false;
    }
    const fork = await findFork(this.context, tip, head);
    const kept = fork?.kept ?? head.number;
    const replacesFinal = kept < Math.min(head.number, pool.view.finalized);
    const isReset = fork?.first.number === 0;
    const isPlainWinner = isBeyond(tip, head) && !replacesFinal;
    const mustGrow = replacesFinal || !this.heads.isDevelopmentTool;
    if (kept === head.number) {
      if (fork !== null) this.endDispute(head);
    } else if (isOutdated) return false;
    else if (isLonger && !isPlainWinner && !this.hasLasted(tip, head)) return false;
    else if (!isLonger && !isReset && !this.disputeOver(tip).isWon(tip, head, mustGrow, performance.now())) {
      const where = `at block ${tip.number} of an older branch than ours, which has reached block ${head.number}`;
      problems.raise('behind', `The Ethereum node stands ${where}.`);
      return false;
    }
    await this.importer.importFrom(fork, head, tip);
    this.dispute = null;
    problems.clear('behind');
    return true;
  }

  private hasLasted(tip: Header, head: Head): boolean {
    const dispute = this.disputeOver(tip);
    const now = performance.now();
    const isOurs = this.context.pool.blockAt(tip.number)?.hash === tip.hash;
    if (dispute.isLasting(tip, head, isOurs, now)) return true;
    if (dispute.isOverdue(now)) {
      this.context.problems.raise('behind', `The Ethereum node no longer has block ${head.number} as we had it.`);
    }
    return false;
  }

  private disputeOver(tip: Header): Dispute {
    this.dispute ??= new Dispute(tip, performance.now(), this.context.consistency);
    return this.dispute;
  }

  /** The Ethereum node has our head again. */
  private endDispute(head: Head): void {
    this.interruptDispute(head);
    this.dispute = null;
    this.context.problems.clear('behind');
  }

  private interruptDispute({ number }: Head): void {
    const { dispute } = this;
    if (dispute === null || dispute.polls === 0) return;
    const what = `it had block ${number}, then lacked it, and then had it again`;
    // A node that has crashed and synced again says nothing of how long chance runs are.
    const run = this.context.problems.has('behind') ? 0 : dispute.polls;
    this.context.consistency.contradicted(what, run, performance.now());
    dispute.interrupt();
  }

  private async isOnAnotherBranch(tip: Header): Promise<boolean> {
    const { pool, rpc } = this.context;
    const ours = pool.blockAt(tip.number);
    if (ours !== undefined) return ours.hash !== tip.hash;
    if (pool.memory.hasSkipped(tip.number)) return true;
    const oldest = pool.memory.oldestBlock;
    if (oldest !== undefined && tip.number < oldest.number && cannotPrecede(tip, oldest)) return true;
    return Boolean(this.genesis) && ((await headerAt(rpc, 0))?.hash ?? this.genesis) !== this.genesis;
  }

  private updateProblems(): void {
    const { problems } = this.context;
    for (const [topic, at] of this.reportedAt) if (Date.now() - at > REPORTED_FOR) problems.clear(topic);
    const contradiction = this.context.consistency.problem(performance.now());
    if (contradiction === null) problems.clear('contradictions');
    else problems.raise('contradictions', contradiction);
    if (Date.now() - (this.headSeenAt ?? Date.now()) < QUIET_AFTER) problems.clear('quiet');
    else problems.raise('quiet', `The Ethereum node has had no new block for over ${QUIET_AFTER / 60_000} minutes.`);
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
