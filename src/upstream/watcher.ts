import type { Tx } from '../tx/index.js';
import { AccountReader } from './accounts.js';
import type { BlockReader } from './chain/block-reader.js';
import { ChainFollower } from './chain/follower.js';
import type { HeadClaim } from './chain/witnesses.js';
import type { Context } from './context.js';
import { DropChecker } from './drop-checks.js';
import { type Endpoints, feedEndpointOf, rpcEndpointOf } from './endpoints.js';
import { Feeds } from './feed/feeds.js';
import { LocalHoldings } from './local-holdings.js';
import { lookupLoop } from './lookup-loop.js';
import type { Loop } from './loop.js';
import { recheckWaits } from './recheck-waits.js';
import { isObject, labelOf, type Rpc, type RpcOptions, UpstreamError } from './rpc/index.js';
import { SnapshotPoller } from './snapshot/poller.js';

export interface WatcherOptions extends Endpoints, Pick<RpcOptions, 'onCall'> {
  readonly confirmations: number | null;
  /** The most missed blocks that are read. */
  readonly maxCatchUp?: number;
  /** The least time for which a head must be stale, in milliseconds. */
  readonly shortestStall?: number;
  /** Where the peers say that the chain is. */
  readonly peerHeads?: () => readonly HeadClaim[];
}

export interface Health {
  readonly healthy: boolean;
  /** It is unhealthy, but only for a cause that passes by itself. */
  readonly syncing: boolean;
  /** Sentences for an operator. A healthy node may have some. */
  readonly problems: string[];
}

/** After an outage this long, what we hold is too old to be served as healthy until a snapshot has renewed it. */
const LONG_OUTAGE = 5_000;

/** Runs the jobs that watch one Ethereum node, and passes word between them. */
export class Watcher {
  private readonly accounts: AccountReader;
  private readonly chain: ChainFollower;
  private readonly snapshots: SnapshotPoller;
  private readonly feeds: Feeds;
  private readonly holdings: LocalHoldings;
  /** The loops that idle while the Ethereum node is offline. */
  private readonly dependents: Loop[];
  private readonly running: Promise<unknown>;
  private readonly unsubscribe: () => void;
  private wasOnline: boolean | null = null;
  private offlineAt = Infinity;
  /** The latest `newHeads` notice. `WSUrl` may lead to a healthier Ethereum node than `RPCUrl` does. */
  private announced: HeadClaim[] = [];

  constructor(
    private readonly context: Context,
    options: WatcherOptions,
    firstHead: number | null,
  ) {
    const { rpcUrl, confirmations, maxCatchUp, shortestStall, peerHeads, onCall } = options;
    const isOnline = (): boolean => this.chain.isOnline;
    const hasTxpool = (): boolean => this.snapshots.state !== 'unsupported';
    const holdings = new LocalHoldings(context, hasTxpool);
    this.holdings = holdings;
    const accounts = new AccountReader(context, isOnline);
    this.accounts = accounts;

    this.chain = new ChainFollower(context, {
      confirmations,
      maxCatchUp,
      shortestStall,
      firstHead,
      headClaims: () => [...(peerHeads?.() ?? []), ...this.announcedAhead()],
      hasNotices: () => this.feeds.bringHeads,
      label: labelOf(rpcUrl),
      onOnline: (online) => this.setOnline(online),
      onNewHead: () => {
        this.feeds.missed('heads');
        drops.loop.wake();
      },
    });
    const drops = new DropChecker(context, this.chain, holdings);
    const onUnannounced = (): void => this.feeds.missed('transactions');
    const endpoint = rpcEndpointOf(options);
    const feed = () => this.feeds.record;
    this.snapshots = new SnapshotPoller(context, { endpoint, onCall, holdings, isOnline, feed, onUnannounced });
    const onHead = (notice?: unknown): void => {
      const head = isObject(notice) ? Number(notice.number) : Number.NaN;
      if (Number.isSafeInteger(head)) this.announced = [{ id: 'WSUrl', head, hash: null }];
      this.chain.hear(notice);
    };
    const isSocketLevel = (): boolean => this.chain.isAnnounced;
    this.feeds = new Feeds(context, {
      socket: feedEndpointOf(options),
      holdings,
      isOnline,
      hasTxpool,
      isSocketLevel,
      onHead,
    });
    const rechecks = lookupLoop(context, 'rechecks', 'Unlisted transactions cannot be looked up', async () => {
      if (!isOnline()) return 'idle';
      const { state, pace } = this.snapshots;
      // Otherwise each poll does this.
      if (state === 'unsupported') holdings.takeWanted();
      const snapshotInterval = state === 'unsupported' ? null : pace.interval;
      return holdings.recheck(recheckWaits(context, snapshotInterval, this.chain.blockInterval));
    });

    this.unsubscribe = context.pool.subscribe((changes) => {
      holdings.withdrawSettled(changes);
      accounts.loop.wake();
    });
    this.dependents = [this.snapshots.loop, accounts.loop, drops.loop, rechecks];
    const jobs = [this.chain.loop, this.feeds, ...this.dependents];
    this.running = Promise.all(jobs.map((job) => job.run()));
  }

  get headSeenAt(): number | null {
    return this.chain.headSeenAt;
  }

  get blocks(): BlockReader {
    return this.chain.blocks;
  }

  /** Nothing says that the chain has gone past the pool's head. */
  get isAtHead(): boolean {
    return this.chain.isCurrent;
  }

  get levelAt(): string | null {
    return this.chain.levelAt;
  }

  get isSick(): boolean {
    return this.chain.isSick;
  }

  /** For a transaction that a look-up has found at the Ethereum node before any feed or snapshot has. */
  holdFound(tx: Tx): void {
    this.holdings.holdUnlisted([tx]);
  }

  /** It may be the first sign of an outage. */
  callFailed(): void {
    this.chain.pace.insist();
  }

  async nextNonceOf(address: string, rpc?: Rpc): Promise<number> {
    const isBehind = this.chain.isSick || this.chain.heads.isInDoubt;
    if (isBehind) throw new UpstreamError('The Ethereum node is behind the chain.');
    return this.accounts.nextNonceOf(address, () => this.chain.bestHead, rpc);
  }

  /** Healthy is: the chain is being followed, and the pool is being watched in at least one way. */
  health(): Health {
    const { problems } = this.context;
    const { state, loaded } = this.snapshots;
    const unhealthy = (...more: string[]) => ({
      healthy: false,
      syncing: false,
      problems: [...problems.list(), ...more],
    });
    const syncing = (...more: string[]) => ({ ...unhealthy(...more), syncing: true });
    if (problems.has('rpc', 'chainId')) return unhealthy();
    // No block is read meanwhile, so any other problem with the chain is from before.
    if (problems.has('syncing')) return syncing();
    if (problems.has('blocks') || this.chain.isSick) return unhealthy();
    if (!this.chain.isOnline || this.chain.isFarBehind) return syncing('Catching up with the chain.');
    if (this.holdings.isRenewing) return syncing('Reading the pool again.');
    if (state === 'loading') return syncing(`Loading the pool: ${loaded} transactions so far.`);
    if (state !== 'working' && !this.feeds.bringTransactions) {
      return unhealthy(
        'No pending feed works either, so no transaction is seen before it is mined. WSUrl may give one.',
      );
    }
    return { healthy: true, syncing: false, problems: problems.list() };
  }

  /** The context's signal must have been aborted. */
  async stop(): Promise<void> {
    this.unsubscribe();
    await Promise.all([this.snapshots.stop(), this.running]);
  }

  /** It gets no say when it agrees with us, since it is usually the same Ethereum node. */
  private announcedAhead(): HeadClaim[] {
    return this.announced.filter(({ head }) => head > (this.context.pool.view.head?.number ?? -1));
  }

  private async renew(): Promise<void> {
    this.holdings.isRenewing = true;
    await this.snapshots.loop.nextRound();
    this.holdings.isRenewing = false;
  }

  private setOnline(online: boolean): void {
    if (online === this.wasOnline) return;
    this.snapshots.pace.hasten();
    if (this.wasOnline) this.offlineAt = performance.now();
    else if (this.snapshots.state === 'working' && performance.now() - this.offlineAt >= LONG_OUTAGE) void this.renew();
    this.wasOnline = online;
    this.context.pool.setOnline(online, Date.now());
    this.feeds.setOnline(online);
    if (online) for (const loop of this.dependents) loop.wake();
  }
}
