import { monitorEventLoopDelay } from 'node:perf_hooks';
import type { FastifyPluginAsync } from 'fastify';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { NodeStatus } from '../api/index.js';
import type { MeshStats } from '../mesh/index.js';
import { type EventKind, isPublic, type PoolEvent, type View } from '../pool/index.js';
import type { Sink } from '../sinks/index.js';
import type { Watch } from '../watch/index.js';
import type { WebhookReading } from '../webhooks/index.js';

/** What is read at each scrape. */
export interface Gauged {
  readonly view: View;
  readonly sinks: readonly Sink[];
  readonly watch: Pick<Watch, 'lists' | 'isAvailable'>;
  webhooks(): readonly WebhookReading[];
  status(): NodeStatus;
  unreadable(): number;
  subscribers(): number;
  /** Undefined on a node without a mesh. */
  meshStats(): MeshStats | undefined;
}

/** A series without labels, or one for each value of its label. Null and undefined leave a series out. */
type Reading = number | null | undefined;
type Readings = Record<string, Reading>;

const PREFIX = 'mempool_mesh_';
/** From a local look-up to a snapshot of a full pool over a slow link. */
const RPC_BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];
/** Each sample wakes the process. At the usual 10 ms, that is a large part of an idle node's CPU. */
const LOOP_SAMPLING_MS = 100;

/** One node's metrics. They have their own registry, since a process may run many nodes. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #loopDelay = monitorEventLoopDelay({ resolution: LOOP_SAMPLING_MS });
  readonly #events: Record<EventKind, number> = {
    QUEUED: 0,
    PENDING: 0,
    REPLACED: 0,
    CONFIRMED: 0,
    FINALIZED: 0,
    REORGED: 0,
    DROPPED: 0,
    EVICTED: 0,
  };
  readonly #rpcSeconds = new Histogram({
    name: `${PREFIX}rpc_duration_seconds`,
    help: 'Time taken by calls to the Ethereum node.',
    labelNames: ['method'],
    buckets: RPC_BUCKETS,
    registers: [this.#registry],
  });
  readonly #rpcErrors = new Counter({
    name: `${PREFIX}rpc_errors_total`,
    help: 'Calls to the Ethereum node that failed.',
    labelNames: ['method'],
    registers: [this.#registry],
  });

  constructor(gauged: Gauged) {
    this.#addNode(gauged);
    this.#addMesh(gauged);
    this.#addBrokers(gauged.sinks);
    this.#addWebhooks(gauged);
    this.#addProcess();
    this.#loopDelay.enable();
  }

  readonly plugin: FastifyPluginAsync = async (app) => {
    app.get('/metrics', async (_request, reply) => {
      const text = await this.#registry.metrics();
      this.#loopDelay.reset();
      return reply.type(this.#registry.contentType).send(text);
    });
  };

  countEvents(events: readonly PoolEvent[]): void {
    for (const { kind } of events) if (isPublic(kind)) this.#events[kind]++;
  }

  countCall(method: string, seconds: number, failed: boolean): void {
    this.#rpcSeconds.observe({ method }, seconds);
    this.#rpcErrors.inc({ method }, Number(failed));
  }

  stop(): void {
    this.#loopDelay.disable();
  }

  #addNode({ view, status, unreadable, subscribers }: Gauged): void {
    this.#add(`${PREFIX}healthy`, '1 while /v1/stat answers 200.', () => Number(status().healthy));
    this.#addBy('pool', `${PREFIX}pool_transactions`, 'Transactions in the view.', () => ({
      pending: view.size('pending'),
      queued: view.size('queued'),
    }));
    this.#addBy('kind', `${PREFIX}events_total`, 'Events since start.', () => this.#events);
    this.#add(`${PREFIX}head_block`, 'The number of the latest block.', () => view.head?.number);
    this.#add(`${PREFIX}head_age_seconds`, 'Time since the latest block arrived.', () => {
      const { headSeenAt } = status();
      return headSeenAt === null ? null : (Date.now() - headSeenAt) / 1000;
    });
    this.#add(`${PREFIX}unreadable_transactions_total`, 'Transactions skipped as unreadable.', unreadable);
    this.#add(`${PREFIX}subscribers`, 'Open subscriptions and pending filters.', subscribers);
  }

  #addMesh({ status, meshStats }: Gauged): void {
    this.#add(`${PREFIX}peers`, 'Peers whose holdings are in the view.', () => status().peers.length);
    this.#add(`${PREFIX}connected_peers`, 'Peers that are connected directly.', () => {
      return status().peers.filter(({ connected }) => connected).length;
    });
    this.#addBy('verdict', `${PREFIX}gossip_messages_total`, 'Messages from peers.', () => {
      const { accepted, ignored, rejected } = meshStats() ?? {};
      return { accepted, ignored, rejected };
    });
    this.#add(`${PREFIX}gossip_direct`, '1 while gossip needs no relay.', () => meshStats()?.direct);
    this.#addBy('direction', `${PREFIX}peer_bytes_total`, 'Bytes exchanged with peers.', () => ({
      sent: meshStats()?.bytesSent,
      received: meshStats()?.bytesReceived,
    }));
    this.#add(`${PREFIX}signature_recoveries_total`, "Peers' signatures verified.", () => meshStats()?.recoveries);
  }

  #addBrokers(sinks: readonly Sink[]): void {
    const each = (count: 'published' | 'lost' | 'waiting') => () =>
      Object.fromEntries(sinks.map((sink) => [sink.name.toLowerCase(), sink[count]]));
    this.#addBy('broker', `${PREFIX}broker_published_total`, 'Messages that a broker took.', each('published'));
    this.#addBy('broker', `${PREFIX}broker_lost_total`, 'Messages given up on.', each('lost'));
    this.#addBy('broker', `${PREFIX}broker_backlog`, 'Messages waiting for a broker.', each('waiting'));
  }

  #addWebhooks({ watch, webhooks }: Gauged): void {
    const add = (name: string, help: string, read: (webhook: WebhookReading) => number) =>
      this.#addBy('webhook', `${PREFIX}webhook_${name}`, help, () =>
        Object.fromEntries(webhooks().map((webhook) => [webhook.name, read(webhook)])),
      );
    add('deliveries_total', 'Messages that this node delivered.', ({ delivered }) => delivered);
    add('failures_total', 'Attempts of this node that failed.', ({ failed }) => failed);
    add('gaps_total', 'Times that this node found events lost.', ({ gaps }) => gaps);
    add('behind_seconds', 'The age of the oldest undelivered event.', ({ behindBy }) => (behindBy ?? 0) / 1000);
    add('sender', '1 on the node that sends it.', ({ isSentHere }) => Number(isSentHere));
    this.#addBy('list', `${PREFIX}list_addresses`, 'Addresses in a watch list.', () =>
      Object.fromEntries(watch.lists.sizes().map(({ name, size }) => [name, size])),
    );
    this.#add(`${PREFIX}list_store_up`, '1 while the store of lists and webhooks answers.', () =>
      Number(watch.isAvailable),
    );
  }

  // These have prom-client's usual names. Its own collectors are not used, because they can never be stopped.
  #addProcess(): void {
    // A sample is the time between two ticks of the sampling timer, in nanoseconds.
    const lag = (sample: number) => Math.max(0, sample / 1e9 - LOOP_SAMPLING_MS / 1000);
    const delay = this.#loopDelay;
    this.#add('nodejs_eventloop_lag_p99_seconds', 'Event-loop delay since the last scrape.', () =>
      lag(delay.percentile(99)),
    );
    this.#add('nodejs_eventloop_lag_max_seconds', 'The longest delay since the last scrape.', () => lag(delay.max));
    this.#add('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
    this.#add('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.#add('process_cpu_seconds_total', 'CPU time of all threads.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });
  }

  #add(name: string, help: string, read: () => Reading): void {
    this.#addBy(null, name, help, () => ({ only: read() }));
  }

  /** By Prometheus's convention, a name that ends in `_total` is a counter. */
  #addBy(label: string | null, name: string, help: string, read: () => Readings): void {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    const metric: Counter | Gauge = new Metric({
      name,
      help,
      labelNames: label === null ? [] : [label],
      registers: [this.#registry],
      collect() {
        metric.reset();
        for (const [key, value] of Object.entries(read())) {
          const labels = label === null ? {} : { [label]: key };
          if (value === null || value === undefined) metric.remove(labels);
          else metric.inc(labels, value);
        }
      },
    });
  }
}
