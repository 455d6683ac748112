import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { type Holding, LOCAL } from '../../pool/index.js';
import type { Context } from '../context.js';
import type { FeedRecord } from '../feed/feeds.js';
import type { LocalHoldings } from '../local-holdings.js';
import { readHeadNumber } from '../lookups.js';
import { Loop } from '../loop.js';
import { type Endpoint, isSocketUrl, messageOf, RpcError, type RpcOptions, redact } from '../rpc/index.js';
import { SNAPSHOT_METHOD } from './download.js';
import { type Command, type Slice, unpackAll } from './messages.js';
import { SnapshotPace } from './pace.js';
import { SnapshotThread } from './thread.js';

export function txpoolAdvice({ url }: Endpoint): string {
  const over = isSocketUrl(url) ? 'ws' : 'http';
  const geth = over === 'ws' ? 'geth and reth' : 'geth, reth and Erigon';
  return (
    `Switch on the txpool API (${geth}: add txpool to --${over}.api; Nethermind: TxPool to ` +
    `--JsonRpc.EnabledModules; Besu: TXPOOL to --rpc-${over}-api), or point RPCUrl at a node that has it.`
  );
}

/** How often an endpoint without the method is tried again, in polling periods. */
const PERIODS_BETWEEN_PROBES = 60;
/** One that has never had it is most likely a hosted one, which charges for each try. */
const PERIODS_BETWEEN_PACED_PROBES = 600;
const FAILURES_TO_REPORT = 3;
const PROGRESS_INTERVAL = 3_000;

export interface PollerOptions extends Pick<RpcOptions, 'onCall'> {
  readonly endpoint: Endpoint;
  readonly holdings: LocalHoldings;
  /** Whether the Ethereum node is fit to be asked. */
  readonly isOnline: () => boolean;
  readonly feed: () => FeedRecord;
  /** Called when a snapshot lists a pending transaction that no feed had announced. */
  readonly onUnannounced: () => void;
}

/** Polls `txpool_content`, one at a time, and applies the differences that the worker finds. */
export class SnapshotPoller {
  readonly loop: Loop;
  readonly pace: SnapshotPace;
  state: 'loading' | 'working' | 'failing' | 'unsupported' = 'loading';
  /** Transactions taken in during the first sync. */
  loaded = 0;
  private thread: SnapshotThread | null = null;
  private hasWorked = false;
  /** Of the snapshot that is being read. */
  private unannounced = 0;
  private vanished: string[] = [];

  constructor(
    private readonly context: Context,
    private readonly options: PollerOptions,
  ) {
    const { pollingPeriod, signal } = context;
    this.pace = new SnapshotPace(context, options.feed);
    this.loop = new Loop({
      period: pollingPeriod,
      signal,
      round: () => this.round(),
      onFailure: (error, failures) => this.report(error, failures),
    });
  }

  async stop(): Promise<void> {
    await this.thread?.stop();
  }

  private async round(): Promise<number | undefined> {
    const { problems, pollingPeriod, isPaced } = this.context;
    const { holdings, isOnline } = this.options;
    const timeLeft = await this.pace.timeLeft();
    if (timeLeft > 0) return Math.min(timeLeft, pollingPeriod);
    holdings.snapshotAsked();
    // Until one has ended whole, the next is due at once.
    this.pace.hasten();
    if (!isOnline()) return undefined;
    const askedAt = performance.now();
    this.unannounced = 0;
    this.vanished = [];
    // By the clock, since a client may take most of a minute to send its first byte.
    const progress = this.state === 'loading' ? setInterval(() => this.logProgress(), PROGRESS_INTERVAL) : undefined;
    try {
      await this.poll().finally(() => clearInterval(progress));
    } catch (error) {
      if (!(error instanceof RpcError) || error.fault !== 'unsupported') throw error;
      if (this.state !== 'unsupported') await holdings.unlistAll();
      await this.stop();
      this.thread = null;
      this.state = 'unsupported';
      problems.raise(
        'snapshots',
        `The endpoint gives no pool snapshots (${error.message}), so only transactions announced from now on are seen. ${txpoolAdvice(this.options.endpoint)}`,
      );
      return (isPaced && !this.hasWorked ? PERIODS_BETWEEN_PACED_PROBES : PERIODS_BETWEEN_PROBES) * pollingPeriod;
    }
    this.pace.taken(askedAt, { size: holdings.listed, unannounced: this.unannounced, vanished: this.vanished });
    this.hasWorked = true;
    if (this.state === 'loading') this.context.log.info({ transactions: this.loaded }, 'Loaded the pool');
    this.state = 'working';
    problems.clear('snapshots');
    return undefined;
  }

  private async poll(): Promise<void> {
    const { rpc } = this.context;
    const { holdings, onCall } = this.options;
    await rpc.whenWilling().catch((error: RpcError) => Promise.reject(rpc.explain(SNAPSHOT_METHOD, error)));
    const startedAt = performance.now();
    let slice = await this.ask({ kind: 'start', resend: holdings.takeWanted() });
    while (slice.next === 'more') {
      // The worker reads on while this slice is applied.
      [slice] = await Promise.all([this.ask({ kind: 'more' }), this.apply(slice)]);
    }
    await this.apply(slice);
    onCall?.(SNAPSHOT_METHOD, (performance.now() - startedAt) / 1000, slice.failure !== null);
    if (slice.failure !== null) {
      const error = await rpc.judge(new RpcError(...slice.failure));
      if (error.fault === 'limited') rpc.slowDown(error);
      throw rpc.explain(SNAPSHOT_METHOD, error);
    }

    if (slice.next === null) return;
    // If this fails, the worker still remembers the absent ones, and reports them after the next snapshot.
    const head = await readHeadNumber(this.context);
    while (slice.next === 'sweep') {
      slice = await this.ask({ kind: 'sweep' });
      for (const hash of holdings.withdrawAbsent(slice.gone, head)) this.vanished.push(hash);
    }
  }

  private async ask(command: Command): Promise<Slice> {
    const { chainId, timeout, signal } = this.context;
    signal.throwIfAborted();
    this.thread ??= new SnapshotThread({ endpoint: this.options.endpoint, chainId, timeout });
    try {
      return await this.thread.ask(command);
    } catch (error) {
      // A new worker will not know what the old one reported, and so could never report it gone.
      this.thread = null;
      if (!signal.aborted) await this.options.holdings.unlistAll();
      throw error;
    }
  }

  private async apply({ listed, unreadable }: Slice): Promise<void> {
    const { pool, onUnreadable } = this.context;
    const now = Date.now();
    const holdings = unpackAll(listed, now);
    // A block ends an announced holding, and a snapshot from just before it lists that again.
    const isUnannounced = ({ hash, listed }: Holding): boolean =>
      listed === 'pending' && !pool.holds(LOCAL, hash) && pool.view.get(hash)?.status !== 'confirmed';
    const unannounced = this.state === 'working' ? holdings.filter(isUnannounced).length : 0;
    this.unannounced += unannounced;
    if (unannounced > 0) this.options.onUnannounced();
    this.options.holdings.holdListed(holdings, now);
    for (const reason of unreadable) onUnreadable(reason);
    if (this.state === 'loading') this.loaded += holdings.length;
    // Node drains a port's messages in one go, so without this the next slice could follow with no I/O in between.
    await yieldToLoop();
    await this.context.archive.whenRoom();
  }

  private logProgress(): void {
    this.context.log.info({ transactions: this.loaded }, 'Loading the pool');
  }

  private report(error: unknown, failures: number): void {
    if (failures < FAILURES_TO_REPORT) return;
    this.state = 'failing';
    const cause = redact(messageOf(error), this.options.endpoint);
    this.context.problems.raiseUnlessDown('snapshots', `Pool snapshots are failing: ${cause}`);
  }
}
