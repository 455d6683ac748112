import { AccountReader } from './accounts.js';
import type { BlockReader } from './chain/block-reader.js';
import { ChainFollower } from './chain/follower.js';
import type { Context } from './context.js';
import { DropChecker } from './drop-checks.js';
import { type Endpoints, feedEndpointOf, rpcEndpointOf } from './endpoints.js';
import { Feeds } from './feed/feeds.js';
import { LocalHoldings } from './local-holdings.js';
import { lookupLoop } from './lookup-loop.js';
import type { Loop } from './loop.js';
import { labelOf, type RpcOptions } from './rpc/index.js';
import { SnapshotPoller } from './snapshot/poller.js';

export interface WatcherOptions extends Endpoints, Pick<RpcOptions, 'onCall'> {
  readonly confirmations: number | null;
  /** The most missed blocks that are read. */
  readonly maxCatchUp?: number;
}

/** Runs the jobs that watch one Ethereum node, and passes word between them. */
export class Watcher {
  private readonly chain: ChainFollower;
  private readonly snapshots: SnapshotPoller;
  private readonly feeds: Feeds;
  /** The loops that idle while the Ethereum node is offline. */
  private readonly dependents: Loop[];
  private readonly running: Promise<unknown>;
  private readonly unsubscribe: () => void;
  private wasOnline: boolean | null = null;

  constructor(
    private readonly context: Context,
    options: WatcherOptions,
    firstHead: number | null,
  ) {
    const { rpcUrl, confirmations, maxCatchUp, onCall } = options;
    const isOnline = (): boolean => this.chain.isOnline;
    const holdings = new LocalHoldings(context);
    const accounts = new AccountReader(context, isOnline);

    this.chain = new ChainFollower(context, {
      confirmations,
      maxCatchUp,
      firstHead,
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
    this.snapshots = new SnapshotPoller(context, { endpoint, onCall, holdings, isOnline, onUnannounced });
    const onHead = (): void => this.chain.loop.wake();
    this.feeds = new Feeds(context, { socket: feedEndpointOf(options), holdings, isOnline, onHead });
    const rechecks = lookupLoop(context, 'rechecks', 'Unlisted transactions cannot be looked up', async () => {
      if (!isOnline()) return 'idle';
      // Otherwise each poll does this.
      if (this.snapshots.state === 'unsupported') holdings.takeWanted();
      return holdings.recheck();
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

  /** Healthy is: the chain is being followed, and the pool is being watched in at least one way. */
  health(): { healthy: boolean; problems: string[] } {
    const { problems } = this.context;
    const { state, loaded } = this.snapshots;
    const unhealthy = (...more: string[]) => ({ healthy: false, problems: [...problems.list(), ...more] });
    if (problems.has('rpc', 'chainId', 'syncing', 'blocks', 'behind')) return unhealthy();
    if (!this.chain.isOnline) return unhealthy('Catching up with the chain.');
    if (state === 'loading') return unhealthy(`Loading the pool: ${loaded} transactions so far.`);
    if (state !== 'working' && !this.feeds.bringTransactions) {
      return unhealthy(
        'No pending feed works either, so no transaction is seen before it is mined. WSUrl may give one.',
      );
    }
    return { healthy: true, problems: problems.list() };
  }

  /** The context's signal must have been aborted. */
  async stop(): Promise<void> {
    this.unsubscribe();
    await Promise.all([this.snapshots.stop(), this.running]);
  }

  private setOnline(online: boolean): void {
    if (online === this.wasOnline) return;
    this.wasOnline = online;
    this.context.pool.setOnline(online, Date.now());
    this.feeds.setOnline(online);
    if (online) for (const loop of this.dependents) loop.wake();
  }
}
