import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { isMeshNode, meshAsSource } from '../common/mesh-source.js';
import type { Block, MinedTx, Pool } from '../pool/index.js';
import { isSameChain } from './chain/continuity.js';
import { unreachable } from './chain/follower.js';
import { headerAt } from './chain/header-lookups.js';
import { MissingBlockError } from './chain/headers.js';
import { DEFAULT_CLIENT_BUDGET } from './clients/call-budget.js';
import { ClientCalls } from './clients/client-calls.js';
import { Consistency } from './consistency.js';
import type { Archive } from './context.js';
import { askSocket, chainMismatch, redactAll, rpcEndpointOf } from './endpoints.js';
import { type BlockTips, readFeeHistory, type TipsWanted } from './fee-history.js';
import { type Asker, findMined } from './lookups.js';
import { backOff, sleep } from './pacing.js';
import { Problems } from './problems.js';
import { isRefusal, type JsonObject, labelOf, Rpc, RpcError, readBigInt, UpstreamError, unwrap } from './rpc/index.js';
import { type Health, Watcher, type WatcherOptions } from './watcher.js';

export interface UpstreamOptions extends WatcherOptions {
  readonly pool: Pool;
  readonly log: Logger;
  /** Milliseconds between polls. Without it they are paced by their cost, and by what the feeds already bring. */
  readonly pollingPeriod: number | undefined;
  /** Requests in flight. */
  readonly concurrency: number;
  /** Milliseconds for which the endpoint may leave a call unanswered. */
  readonly timeout?: number;
  readonly archive?: Archive;
  /** Calls a second on behalf of JSON-RPC clients. */
  readonly clientBudget?: number;
  /** What it holds is announced to peers, so it must not be another mempool-mesh node. */
  readonly inMesh?: boolean;
  /** Called each time that the Ethereum node fails to answer before the start. */
  readonly onUnreachable?: () => void;
}

export interface UpstreamStatus extends Health {
  readonly networkId: number | null;
  readonly headSeenAt: number | null;
  /** Transactions that were skipped because they could not be read. */
  readonly unreadable: number;
}

export interface Network {
  readonly chainId: bigint;
  readonly networkId: number;
}

export const DEFAULT_TIMEOUT = 10_000;
const DEFAULT_POLLING_PERIOD = 1_000;
const FIRST_CONNECT_WAIT = 200;
const LONGEST_CONNECT_WAIT = 2_000;
/** A rate limit counts as lifted once it has not been met for this long. */
const LIMIT_LIFTED_AFTER = 60_000;

const NO_ARCHIVE: Archive = { whenRoom: async () => {}, settledIn: async () => null };

/** Our Ethereum node as a source for the pool: its transactions, its chain, and answers to the pool's questions. */
export class Upstream {
  readonly clients: ClientCalls;
  private readonly rpc: Rpc;
  private readonly problems: Problems;
  private readonly consistency: Consistency;
  private readonly timeout: number;
  private readonly pollingPeriod: number;
  private readonly stopping = new AbortController();
  private network: Network | null = null;
  private firstHead: number | null = null;
  private watcher: Watcher | null = null;
  private limitTimer: NodeJS.Timeout | undefined;
  private unreadable = 0;

  constructor(private readonly options: UpstreamOptions) {
    const { concurrency, onCall, log } = options;
    this.timeout = options.timeout ?? DEFAULT_TIMEOUT;
    this.problems = new Problems(log);
    this.pollingPeriod = options.pollingPeriod ?? DEFAULT_POLLING_PERIOD;
    this.consistency = new Consistency(this.pollingPeriod);
    const onLimited = (error: RpcError): void => this.limited(error);
    this.rpc = new Rpc({
      ...rpcEndpointOf(options),
      concurrency,
      timeout: this.timeout,
      onCall: this.onOwnCall,
      onLimited,
    });
    this.clients = new ClientCalls({
      endpoints: options,
      rate: options.clientBudget ?? DEFAULT_CLIENT_BUDGET,
      timeout: this.timeout,
      signal: this.stopping.signal,
      onCall,
      watcher: () => this.following(),
      asker: () => this.asker(),
    });
    setMaxListeners(0, this.stopping.signal);
  }

  /**
   * Learns which chain the Ethereum node is on, waiting for as long as it is down. Throws `UpstreamError` if the two
   * URLs are on different chains, or one is a mempool-mesh node and this one is in a mesh. Throws the signal's reason if
   * it aborts, which also stops this `Upstream`.
   */
  async connect(signal?: AbortSignal): Promise<Network> {
    const abort = (): void => this.abort(signal?.reason);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', abort);
    try {
      if (this.options.inMesh) await this.expectEthereumNodes();
      const network = await this.waitForNetwork();
      await this.expectSocketOn(network.chainId);
      this.stopping.signal.throwIfAborted();
      this.network = network;
      return network;
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  start(): void {
    const { pool, log, archive = NO_ARCHIVE } = this.options;
    const { rpc, problems, consistency, timeout, pollingPeriod } = this;
    const timing = { pollingPeriod, isPaced: this.options.pollingPeriod === undefined, timeout };
    const { signal } = this.stopping;
    const { chainId } = this.connected();
    const onUnreadable = (reason: string): void => {
      const level = this.unreadable++ === 0 ? 'warn' : 'debug';
      log[level](`Skipped a transaction that cannot be read: ${redactAll(reason, this.options)}`);
    };
    this.watcher ??= new Watcher(
      { pool, archive, rpc, log, problems, consistency, chainId, ...timing, signal, onUnreadable },
      { ...this.options, onCall: this.onOwnCall },
      this.firstHead,
    );
  }

  async stop(): Promise<void> {
    this.abort();
    await this.watcher?.stop();
  }

  /** Some are overdue. */
  get lacksReceipts(): boolean {
    return this.problems.has('receipts');
  }

  status(): UpstreamStatus {
    return {
      ...(this.watcher?.health() ?? this.healthAtStart()),
      networkId: this.network?.networkId ?? null,
      headSeenAt: this.watcher?.headSeenAt ?? null,
      unreadable: this.unreadable,
    };
  }

  get isAtHead(): boolean {
    return this.watcher?.isAtHead ?? false;
  }

  /** The hash of the latest block at which the pool has stood level with the Ethereum node. */
  get levelAt(): string | null {
    return this.watcher?.levelAt ?? null;
  }

  /** Throws `UpstreamError` if the Ethereum node does not tell, or is behind. */
  async nextNonceOf(address: string): Promise<number> {
    return this.following().nextNonceOf(address);
  }

  /** Null if the transaction is in no block. Throws `UpstreamError` if the Ethereum node does not tell. */
  async findMined(hash: string): Promise<MinedTx | null> {
    return findMined(this.asker(), hash);
  }

  /** The hash of the first block, if the Ethereum node still has it. It waits for as long as that is down. */
  async genesis(): Promise<string | null> {
    return (await this.persistently(() => headerAt(this.rpc, 0)))?.hash ?? null;
  }

  /** Whether the chain is still the one that had these blocks. It waits for as long as the Ethereum node is down. */
  isSameChain(saved: Parameters<typeof isSameChain>[2]): Promise<boolean> {
    return this.persistently(() => isSameChain(this.rpc, this.connected().chainId, saved));
  }

  async hashAt(number: number): Promise<string | null> {
    this.connected();
    return (await headerAt(this.rpc, number))?.hash ?? null;
  }

  /** Newest first, a few blocks at a time. Throws `UpstreamError` where the Ethereum node tells no more. */
  feeHistory(wanted: TipsWanted): AsyncIterable<BlockTips[]> {
    this.connected();
    return readFeeHistory(this.rpc, wanted, this.stopping.signal);
  }

  async blockByHash(hash: string): Promise<Block | null> {
    return this.following()
      .blocks.read(hash)
      .catch((error) => (error instanceof MissingBlockError ? null : Promise.reject(error)));
  }

  /** The header of a block that was read lately, as `newHeads` gives it. */
  headerOf(blockHash: string): JsonObject | undefined {
    return this.watcher?.blocks.headers.get(blockHash);
  }

  private readonly onOwnCall = (method: string, seconds: number, failed: boolean): void => {
    if (failed) this.watcher?.callFailed();
    this.options.onCall?.(method, seconds, failed);
  };

  private healthAtStart(): Health {
    const syncing = !this.problems.has('rpc');
    const waiting = syncing ? ['Connecting to the Ethereum node.'] : [];
    return { healthy: false, syncing, problems: [...this.problems.list(), ...waiting] };
  }

  private asker(): Asker {
    const { rpc, consistency } = this;
    return { rpc, consistency, pool: this.options.pool, chainId: this.connected().chainId };
  }

  private following(): Watcher {
    this.connected();
    if (this.watcher === null) throw new UpstreamError('The chain is not being followed yet.');
    return this.watcher;
  }

  private connected(): Network {
    if (this.network === null) throw new UpstreamError('The Ethereum node has not been reached yet.');
    if (this.problems.has('chainId')) throw new UpstreamError('The Ethereum node is on another chain.');
    return this.network;
  }

  private async expectEthereumNodes(): Promise<void> {
    const { wsUrl: url, rpcHeaders: headers } = this.options;
    const name = await this.persistently(async () => {
      const [version] = await this.rpc.batch([['web3_clientVersion']]);
      return isRefusal(version) ? null : unwrap(version);
    });
    if (isMeshNode(name)) throw new UpstreamError(meshAsSource('RPCUrl'));
    if (url === null) return;
    const asked = askSocket({ url, headers }, 'web3_clientVersion', this.timeout, this.stopping.signal);
    if (isMeshNode(await asked.catch(() => null))) throw new UpstreamError(meshAsSource('WSUrl'));
  }

  private waitForNetwork(): Promise<Network> {
    return this.persistently(async () => {
      const [id, version, head] = await this.rpc.batch([['eth_chainId'], ['net_version'], ['eth_blockNumber']]);
      const chainId = readBigInt('the chain id', unwrap(id));
      this.firstHead = Number.isSafeInteger(Number(head ?? Number.NaN)) ? Number(head) : null;
      // The net namespace may be off, and the two ids are the same on nearly every chain.
      const networkId = version instanceof RpcError ? Number.NaN : Number(version ?? Number.NaN);
      return { chainId, networkId: Number.isSafeInteger(networkId) ? networkId : Number(chainId) };
    });
  }

  /** Asks until the Ethereum node answers, or this is stopped. */
  private async persistently<T>(ask: () => Promise<T>): Promise<T> {
    const { signal } = this.stopping;
    for (let failures = 1; ; failures++) {
      try {
        const answer = await ask();
        this.problems.clear('rpc');
        return answer;
      } catch (error) {
        signal.throwIfAborted();
        this.problems.raise('rpc', unreachable(labelOf(this.options.rpcUrl), error));
        this.options.onUnreachable?.();
        await sleep(backOff(failures, FIRST_CONNECT_WAIT, LONGEST_CONNECT_WAIT), signal);
      }
    }
  }

  /** A WebSocket that is down holds nothing up, since the feed checks the chain each time it connects. */
  private async expectSocketOn(chainId: bigint): Promise<void> {
    const { wsUrl: url, rpcHeaders: headers } = this.options;
    if (url === null) return;
    const found = await askSocket({ url, headers }, 'eth_chainId', this.timeout, this.stopping.signal)
      .then((id) => readBigInt('the chain id', id))
      .catch(() => chainId);
    if (found !== chainId) throw new UpstreamError(chainMismatch(chainId, found));
  }

  private limited(error: RpcError): void {
    this.clients.holdBack(error);
    this.problems.raise('limited', `The endpoint is limiting requests, so events may be late: ${error.message}`);
    clearTimeout(this.limitTimer);
    this.limitTimer = setTimeout(() => this.problems.clear('limited'), LIMIT_LIFTED_AFTER + (error.retryAfter ?? 0));
    this.limitTimer.unref();
  }

  private abort(reason?: unknown): void {
    this.stopping.abort(reason);
    this.rpc.close();
    this.clients.close();
    clearTimeout(this.limitTimer);
  }
}
