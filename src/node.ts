import { availableParallelism } from 'node:os';
import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Logger } from 'pino';
import { type NodeStatus, startApi } from './api/index.js';
import { pages } from './api/pages.js';
import { Audits, Projector } from './blocks/index.js';
import { messageOf } from './common/errors.js';
import { MEMBER_HEADER } from './common/mesh-source.js';
import { type Resolved, type Settings, secretsOf } from './config/index.js';
import { Events, type Opening } from './events/index.js';
import { FeeKeeper, Fees } from './fees/index.js';
import { type History, type HistoryStore, openHistory } from './history/index.js';
import { type Identity, loadIdentity, Mesh, type MeshOptions } from './mesh/index.js';
import { createLog, hideSecrets, type LineWriter, Metrics, packageVersion } from './ops/index.js';
import { LOCAL, Pool } from './pool/index.js';
import { endRestoreIfDue, restorePool } from './restore.js';
import type { RunningNode } from './running-node.js';
import type { Sink } from './sinks/index.js';
import { sinksOf } from './sinks-of.js';
import { Upstream } from './upstream/index.js';
import { openWatch, type Watch } from './watch/index.js';
import { Webhooks } from './webhooks/index.js';

const EXPIRY_PERIOD_MS = 1000;
/** Enough of a peer id to tell the nodes of a cluster apart. */
const NAME_LENGTH = 6;
const NOT_SHARED =
  "This node's watch lists and webhooks are its own, and its peers do not have them. Set DatabaseUrl on every node to share them.";

/** Resolves once the Ethereum node has answered and the mesh is up. If it fails or is aborted, nothing is left running. */
export async function runNode(
  { settings, warnings }: Resolved,
  logTo: LineWriter,
  signal?: AbortSignal,
): Promise<RunningNode> {
  signal?.throwIfAborted();
  const log = createLog(settings.logLevel, secretsOf(settings), logTo);
  for (const warning of warnings) log.warn(warning);

  const node = new Node(settings, log);
  // A start can be slow to give up, as while history opens, and clients need not wait for that.
  const dismissClients = (): void => node.dismissClients();
  signal?.addEventListener('abort', dismissClients);
  try {
    return { url: await node.start(signal), stop: () => node.stop() };
  } catch (error) {
    await node.stop();
    throw error;
  } finally {
    signal?.removeEventListener('abort', dismissClients);
  }
}

/** The one place that knows every part. */
class Node {
  readonly #pool: Pool;
  readonly #events: Events;
  readonly #upstream: Upstream;
  readonly #projector: Projector;
  readonly #fees: Fees;
  readonly #feeKeeper: FeeKeeper;
  readonly #sinks: readonly Sink[];
  readonly #metrics: Metrics;
  readonly #watch: Watch;
  readonly #webhooks: Webhooks;
  #expiry: NodeJS.Timeout | undefined;
  #history: History | undefined;
  /** Set once the log goes on from it. */
  #store: HistoryStore | null = null;
  #api: Awaited<ReturnType<typeof startApi>> | undefined;
  #identity: Identity | undefined;
  #mesh: Mesh | undefined;
  #chainId: bigint | null = null;
  #stopped: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    const {
      pendingPoolSize: pendingSize,
      queuedPoolSize: queuedSize,
      dropGracePeriod,
      networkingEnabled: inMesh,
    } = settings;
    const onListenerError = (err: unknown) => log.error({ err }, 'A part of the node failed to take in a change.');
    const pool = new Pool({ pendingSize, queuedSize, dropGracePeriod, inMesh, checksQueued: true, onListenerError });
    this.#pool = pool;
    this.#upstream = new Upstream({
      pool,
      log,
      rpcUrl: settings.rpcUrl,
      wsUrl: settings.wsUrl,
      rpcHeaders: inMesh ? { ...settings.rpcHeaders, [MEMBER_HEADER]: '1' } : settings.rpcHeaders,
      inMesh,
      clientBudget: settings.rpcBudget,
      pollingPeriod: settings.memPoolPollingPeriod,
      concurrency: Math.ceil(settings.concurrencyFactor * availableParallelism()),
      confirmations: settings.confirmations,
      onCall: (method, seconds, failed) => this.#metrics.countCall(method, seconds, failed),
      peerHeads: () => this.#mesh?.replicator.headClaims() ?? [],
      onUnreachable: () => this.#events.markUnreachable(),
      archive: {
        whenRoom: () => this.#events.whenRoom(),
        settledIn: async (block) => this.#events.whenTold().then(() => this.#store?.settledIn(block) ?? null),
      },
    });
    this.#events = new Events({ pool, blocks: this.#upstream, isStarting: true, onListenerError });
    const wasWatching = (hash: string) => hash === this.#upstream.levelAt && this.#upstream.status().healthy;
    this.#projector = new Projector({ pool, wasWatching, onListenerError });
    this.#sinks = sinksOf(settings, log);
    const { dataDir, databaseUrl, maxWatchedAddresses: maxAddresses } = settings;
    this.#fees = new Fees({ pool, projector: this.#projector, wasWatching });
    this.#feeKeeper = new FeeKeeper({ fees: this.#fees, pool, chain: this.#upstream, dataDir, log });
    this.#watch = openWatch({ dataDir, databaseUrl, maxAddresses, log });
    this.#webhooks = new Webhooks({
      pool,
      log,
      events: this.#events,
      watch: this.#watch,
      allowed: settings.webhookAllow,
      retention: settings.historyRetention,
      hasStandIns: inMesh && this.#watch.isShared,
      localId: () => this.#identity?.peerId ?? LOCAL,
      nodeName: () => this.#name(),
      isHealthy: () => this.#isHealthy(),
      lacksReceipts: () => this.#upstream.lacksReceipts,
      onDelivered: (webhook, seconds) => this.#metrics.countDelivery(webhook, seconds),
    });
    this.#metrics = new Metrics({
      watch: this.#watch,
      webhooks: () => this.#webhooks.readings,
      pool,
      projector: this.#projector,
      fees: this.#fees,
      events: this.#events,
      settings,
      history: () => this.#history,
      sinks: this.#sinks,
      status: () => this.#status(),
      unreadable: () => this.#upstream.status().unreadable,
      subscribers: () => this.#api?.subscribers ?? 0,
      meshStats: () => this.#mesh?.stats,
    });
    this.#events.subscribe((events) => this.#metrics.countEvents(events));
    for (const sink of this.#sinks) this.#events.subscribe((events) => sink.accept(events));
  }

  /** The API comes first, so that `/v1/stat` can say what the rest is waiting for. Returns its URL. */
  async start(signal?: AbortSignal): Promise<string> {
    if (this.settings.networkingEnabled) this.#identity = await loadIdentity(this.settings.dataDir);
    this.#api = await this.#startApi();
    const { url } = this.#api;
    this.log.info(
      { url },
      `Serving the dashboard at ${url}, JSON-RPC at ${url}/v1/rpc and GraphQL at ${url}/v1/graphql`,
    );

    const [{ chainId }] = await Promise.all([this.#upstream.connect(signal), this.#watch.start()]);
    this.#chainId = chainId;
    this.log.info(`Connected to the Ethereum node, on chain ${chainId}`);
    const opening = this.settings.historyEnabled ? await this.#openHistory(chainId, signal) : null;
    signal?.throwIfAborted();
    this.#store = opening?.store ?? null;
    if (this.#identity) this.#mesh = await this.#startMesh(this.#identity, chainId, opening);
    else this.#events.open(opening);
    for (const _ of this.#pool.memory.deriveRestored(Date.now)) await yieldToLoop();
    signal?.throwIfAborted();
    this.#upstream.start();
    this.#webhooks.start(chainId);
    void this.#feeKeeper.start(chainId);
    this.#startExpiry();
    return url;
  }

  stop(): Promise<void> {
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  /** Closes every subscription and takes no new one, before it returns. `stop` waits for the rest, and logs a failure. */
  dismissClients(): void {
    this.#api?.stop().catch(() => {});
  }

  async #stop(): Promise<void> {
    // First, so that subscribers are on their way to another node while the slower parts stop.
    this.dismissClients();
    clearInterval(this.#expiry);
    this.#metrics.stop();
    this.#projector.stop();
    // Each part stops taking inputs at once, and then they wait side by side: the process has only two seconds.
    const stopWatch = () => this.#webhooks.stop().finally(() => this.#watch.stop());
    const parts = [
      { stop: stopWatch },
      this.#feeKeeper,
      this.#upstream,
      this.#mesh,
      this.#api,
      ...this.#sinks,
      { stop: () => this.#stopLog() },
    ];
    for (const result of await Promise.allSettled(parts.map(async (part) => part?.stop()))) {
      if (result.status === 'rejected') this.log.error({ err: result.reason }, 'A part of the node failed to stop.');
    }
  }

  async #stopLog(): Promise<void> {
    await this.#events.stop();
    await this.#history?.stop();
  }

  async #openHistory(chainId: bigint, signal?: AbortSignal): Promise<(Opening & { store: HistoryStore }) | null> {
    const { settings, log } = this;
    const { memory } = this.#pool;
    const abort = (): void => void this.#upstream.stop();
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      this.#history = await openHistory({
        dataDir: settings.dataDir,
        chainId,
        genesis: await this.#upstream.genesis(),
        retention: settings.historyRetention,
        maxSize: settings.historyMaxSize,
        log,
        isSameChain: (saved) => this.#upstream.isSameChain(saved),
        snapshot: () => ({ blocks: memory.blocks(), txs: memory.txs() }),
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      signal?.throwIfAborted();
    }
    const { store } = this.#history;
    if (store === null) return null;
    const checkpoint = await restorePool(this.#pool, store, Date.now, signal).catch((error) => {
      signal?.throwIfAborted();
      log.warn(`Where the last run left off cannot be read (${messageOf(error)}), so its cursors have expired.`);
      return null;
    });
    if (checkpoint !== null) log.info({ block: this.#pool.view.head?.number }, 'Going on from the history');
    return { store, resumption: store.resumption, checkpoint };
  }

  #startExpiry(): void {
    const { peerTimeout } = this.settings;
    const startedAt = performance.now();
    this.#expiry = setInterval(() => {
      const peers = this.#mesh?.replicator ?? null;
      const isHealthy = () => this.#upstream.status().healthy;
      endRestoreIfDue(this.#pool, { isHealthy, waited: performance.now() - startedAt, peerTimeout, peers }, Date.now());
      this.#pool.expire(Date.now());
    }, EXPIRY_PERIOD_MS);
  }

  #startApi(): ReturnType<typeof startApi> {
    const { listenHost: host, port, apiToken: token, adminToken, rateLimit } = this.settings;
    return startApi({
      pool: this.#pool,
      events: this.#events,
      history: () => this.#store,
      fees: this.#fees,
      projector: this.#projector,
      audits: new Audits(this.#projector, () => this.#store),
      log: this.log,
      host,
      port,
      token,
      adminToken,
      lists: this.#watch.lists,
      webhooks: this.#webhooks,
      rateLimit,
      chain: this.#upstream,
      rpc: {
        endpoint: this.#upstream.clients,
        allow: this.settings.rpcAllow,
        version: packageVersion(),
        headerOf: (hash) => this.#upstream.headerOf(hash),
        shareSent: (hash) => this.#upstream.clients.takeUp(hash).then(() => this.#mesh?.whenHeard()),
        peers: () => this.#mesh?.filters ?? null,
      },
      status: () => this.#status(),
      plugins: [this.#metrics.plugin, pages],
    }).catch((error) => Promise.reject(explainListening(error, host, port)));
  }

  #startMesh(identity: Identity, chainId: bigint, opening: Opening | null): Promise<Mesh> {
    const { settings } = this;
    const mode = settings.networkingDiscoveryMode ?? (settings.networkingBootstrap.length === 0 ? 2 : 1);
    const options: MeshOptions = {
      pool: this.#pool,
      log: this.log,
      identity,
      chainId,
      name: this.#name(),
      host: settings.networkingHost,
      port: settings.networkingPort,
      announce: settings.networkingAnnounce,
      bootstrap: settings.networkingBootstrap,
      rendezvous: settings.networkingRendezvous,
      stream: settings.networkingStream,
      discovery: mode === 2 ? 'server' : 'client',
      secret: settings.networkingSecret,
      dataDir: settings.dataDir,
      peerTimeout: settings.peerTimeout,
      isHealthy: () => this.#upstream.status().healthy,
      unbrokenSince: () => this.#events.unbrokenSince,
      answerFilter: this.#api?.answerFilter,
      heard: opening?.checkpoint?.heard,
    };
    return Mesh.start(options, ({ replicator }) => this.#events.open(opening, replicator));
  }

  #name(): string {
    return this.settings.nodeName ?? this.#identity?.peerId.slice(-NAME_LENGTH) ?? 'local';
  }

  #isHealthy(): boolean {
    return this.#upstream.status().healthy && (this.#mesh?.isReady ?? true);
  }

  #watchProblems(hasPeers: boolean): string[] {
    const [watch, webhooks] = [this.#watch, this.#webhooks];
    const isUsed = this.settings.adminToken !== null || watch.lists.sizes().length + webhooks.readings.length > 0;
    return [...(hasPeers && !watch.isShared && isUsed ? [NOT_SHARED] : []), ...watch.problems, ...webhooks.problems];
  }

  #status(): NodeStatus {
    const { healthy, syncing, problems, networkId, headSeenAt } = this.#upstream.status();
    const mesh = this.#mesh?.status();
    const ofHistory = [...(this.#history?.problems ?? []), ...this.#events.problems];
    return {
      name: this.#name(),
      healthy: healthy && (mesh?.isReady ?? true),
      syncing: healthy ? mesh?.isReady === false : syncing,
      problems: [
        ...problems,
        ...ofHistory,
        ...(mesh?.problems ?? []),
        ...this.#watchProblems((mesh?.peers.length ?? 0) > 0),
        ...this.#sinks.flatMap((sink) => sink.problems),
      ].map((problem) => hideSecrets(problem, secretsOf(this.settings))),
      chainId: this.#chainId,
      networkId,
      headSeenAt,
      peerId: this.#identity?.peerId ?? null,
      multiaddrs: mesh?.multiaddrs ?? [],
      peers: mesh?.peers ?? [],
    };
  }
}

function explainListening(cause: unknown, host: string, port: number): unknown {
  switch (cause instanceof Error && 'code' in cause ? cause.code : null) {
    case 'EADDRINUSE':
      return new Error(`Port ${port} is in use on ${host}; stop what is using it, or set Port to another.`, { cause });
    case 'EACCES':
      return new Error(`This user may not listen on Port ${port}; set it to one above 1023.`, { cause });
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return new Error(`ListenHost is "${host}"; it must be an address of this machine.`, { cause });
    default:
      return cause;
  }
}
