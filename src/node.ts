import { availableParallelism } from 'node:os';
import type { Logger } from 'pino';
import { type NodeStatus, startApi } from './api/index.js';
import { pages } from './api/pages.js';
import { kinds, type Resolved, type Settings, secretsOf } from './config/index.js';
import { Events } from './events/index.js';
import { Fees } from './fees/index.js';
import { type Identity, loadIdentity, Mesh } from './mesh/index.js';
import { createLog, hideSecrets, type LineWriter, Metrics } from './ops/index.js';
import { Pool } from './pool/index.js';
import type { RunningNode } from './running-node.js';
import { type Broker, hubBroker, redisBroker, Sink } from './sinks/index.js';
import { Upstream } from './upstream/index.js';

const EXPIRY_PERIOD_MS = 1000;
const REDIS_PORT = 6379;
/** Enough of a peer id to tell the nodes of a cluster apart. */
const NAME_LENGTH = 6;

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
  try {
    return { url: await node.start(signal), stop: () => node.stop() };
  } catch (error) {
    await node.stop();
    throw error;
  }
}

/** The one place that knows every part. */
class Node {
  readonly #pool: Pool;
  readonly #events: Events;
  readonly #upstream: Upstream;
  readonly #sinks: readonly Sink[];
  readonly #metrics: Metrics;
  readonly #expiry: NodeJS.Timeout;
  #api: Awaited<ReturnType<typeof startApi>> | undefined;
  #identity: Identity | undefined;
  #mesh: Mesh | undefined;
  #chainId: bigint | null = null;
  #stopped: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    const { pendingPoolSize: pendingSize, queuedPoolSize: queuedSize, dropGracePeriod } = settings;
    const onListenerError = (err: unknown) => log.error({ err }, 'A part of the node failed to take in a change.');
    const pool = new Pool({ pendingSize, queuedSize, dropGracePeriod, onListenerError });
    this.#pool = pool;
    this.#events = new Events({ pool, onListenerError });
    this.#upstream = new Upstream({
      pool,
      log,
      rpcUrl: settings.rpcUrl,
      wsUrl: settings.wsUrl,
      pollingPeriod: settings.memPoolPollingPeriod,
      concurrency: Math.ceil(settings.concurrencyFactor * availableParallelism()),
      confirmations: settings.confirmations,
      onCall: (method, seconds, failed) => this.#metrics.countCall(method, seconds, failed),
    });
    this.#sinks = brokersOf(settings).map((broker) => new Sink({ broker, topics: topicsOf(settings), log }));
    this.#metrics = new Metrics({
      view: pool.view,
      sinks: this.#sinks,
      status: () => this.#status(),
      unreadable: () => this.#upstream.status().unreadable,
      subscribers: () => this.#api?.subscribers ?? 0,
      meshStats: () => this.#mesh?.stats,
    });
    this.#events.subscribe((events) => this.#metrics.countEvents(events));
    for (const sink of this.#sinks) this.#events.subscribe((events) => sink.accept(events));
    this.#expiry = setInterval(() => pool.expire(Date.now()), EXPIRY_PERIOD_MS);
  }

  /** The API comes first, so that `/v1/stat` can say what the rest is waiting for. Returns its URL. */
  async start(signal?: AbortSignal): Promise<string> {
    if (this.settings.networkingEnabled) this.#identity = await loadIdentity(this.settings.dataDir);
    this.#api = await this.#startApi();
    const { url } = this.#api;
    this.log.info({ url }, `Serving the dashboard at ${url} and GraphQL at ${url}/v1/graphql`);

    const { chainId } = await this.#upstream.connect(signal);
    this.#chainId = chainId;
    this.log.info(`Connected to the Ethereum node, on chain ${chainId}`);
    if (this.#identity) this.#mesh = await this.#startMesh(this.#identity, chainId);
    signal?.throwIfAborted();
    this.#upstream.start();
    return url;
  }

  stop(): Promise<void> {
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  async #stop(): Promise<void> {
    clearInterval(this.#expiry);
    this.#metrics.stop();
    // Each part stops taking inputs at once, and then they wait side by side: the process has only two seconds.
    const parts = [this.#upstream, this.#mesh, this.#api, ...this.#sinks];
    for (const result of await Promise.allSettled(parts.map(async (part) => part?.stop()))) {
      if (result.status === 'rejected') this.log.error({ err: result.reason }, 'A part of the node failed to stop.');
    }
    this.#events.stop();
  }

  #startApi(): ReturnType<typeof startApi> {
    const { listenHost: host, port, apiToken: token, rateLimit } = this.settings;
    return startApi({
      pool: this.#pool,
      events: this.#events,
      history: () => null,
      fees: new Fees({ pool: this.#pool }),
      log: this.log,
      host,
      port,
      token,
      rateLimit,
      chain: this.#upstream,
      status: () => this.#status(),
      plugins: [this.#metrics.plugin, pages],
    }).catch((error) => Promise.reject(explainListening(error, host, port)));
  }

  #startMesh(identity: Identity, chainId: bigint): Promise<Mesh> {
    const { settings } = this;
    const mode = settings.networkingDiscoveryMode ?? (settings.networkingBootstrap.length === 0 ? 2 : 1);
    return Mesh.start({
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
    });
  }

  #name(): string {
    return this.settings.nodeName ?? this.#identity?.peerId.slice(-NAME_LENGTH) ?? 'local';
  }

  #status(): NodeStatus {
    const { healthy, problems, networkId, headSeenAt } = this.#upstream.status();
    const mesh = this.#mesh?.status();
    return {
      name: this.#name(),
      healthy,
      problems: [...problems, ...(mesh?.problems ?? []), ...this.#sinks.flatMap((sink) => sink.problems)].map(
        (problem) => hideSecrets(problem, secretsOf(this.settings)),
      ),
      chainId: this.#chainId,
      networkId,
      headSeenAt,
      peerId: this.#identity?.peerId ?? null,
      multiaddrs: mesh?.multiaddrs ?? [],
      peers: mesh?.peers ?? [],
    };
  }
}

function brokersOf({ redisAddress, redisConnection, redisPassword, pub0SubHost, pub0SubPort }: Settings): Broker[] {
  const brokers = pub0SubHost === null ? [] : [hubBroker(pub0SubHost, pub0SubPort)];
  if (redisAddress === null) return brokers;
  const tcp = redisConnection === 'tcp' ? kinds.splitAddress(redisAddress) : undefined;
  const address = tcp ? { host: tcp.host, port: tcp.port ?? REDIS_PORT } : { path: redisAddress };
  return [...brokers, redisBroker(address, redisPassword)];
}

const topicsOf = (settings: Settings) => ({
  pendingEntry: settings.pendingTxEntryTopic,
  pendingExit: settings.pendingTxExitTopic,
  queuedEntry: settings.queuedTxEntryTopic,
  queuedExit: settings.queuedTxExitTopic,
});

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
