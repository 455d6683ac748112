import type { Counter, Histogram } from 'prom-client';
import type { NodeStatus } from '../../api/index.js';
import { EVENT_KINDS, isPublic, type Pool, type PoolEvent } from '../../pool/index.js';
import type { Sink } from '../../sinks/index.js';
import { type Catalogue, PREFIX } from './catalogue.js';

export interface NodeParts {
  readonly pool: Pick<Pool, 'view'>;
  readonly sinks: readonly Sink[];
  status(): NodeStatus;
  unreadable(): number;
  subscribers(): number;
}

/** From a local look-up to a snapshot of a full pool over a slow link. */
const RPC_BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

/** The node's health, its calls to the Ethereum node, and what it tells its subscribers and brokers. */
export class NodeMetrics {
  readonly #events = Object.fromEntries(EVENT_KINDS.map((kind) => [kind, 0]));
  readonly #rpcSeconds: Histogram;
  readonly #rpcErrors: Counter;

  constructor(catalogue: Catalogue, { pool: { view }, sinks, status, unreadable, subscribers }: NodeParts) {
    catalogue.add(`${PREFIX}healthy`, '1 while /v1/stat answers 200.', () => status().healthy);
    catalogue.addBy('pool', `${PREFIX}pool_transactions`, 'Transactions in the view.', () => ({
      pending: view.size('pending'),
      queued: view.size('queued'),
    }));
    catalogue.addBy('kind', `${PREFIX}events_total`, 'Events since start.', () => this.#events);
    catalogue.add(`${PREFIX}head_block`, 'The number of the latest block.', () => view.head?.number);
    catalogue.add(`${PREFIX}head_age_seconds`, 'Time since the latest block arrived.', () => {
      const { headSeenAt } = status();
      return headSeenAt === null ? null : (Date.now() - headSeenAt) / 1000;
    });
    catalogue.add(`${PREFIX}unreadable_transactions_total`, 'Transactions skipped as unreadable.', unreadable);
    catalogue.add(`${PREFIX}subscribers`, 'Open subscriptions and pending filters.', subscribers);

    const calls = 'Time taken by calls to the Ethereum node.';
    this.#rpcSeconds = catalogue.histogram(`${PREFIX}rpc_duration_seconds`, calls, RPC_BUCKETS, ['method']);
    const errors = 'Calls to the Ethereum node that failed.';
    this.#rpcErrors = catalogue.counter(`${PREFIX}rpc_errors_total`, errors, ['method']);

    const each = (count: 'published' | 'lost' | 'waiting') => () =>
      Object.fromEntries(sinks.map((sink) => [sink.name.toLowerCase(), sink[count]]));
    catalogue.addBy('broker', `${PREFIX}broker_published_total`, 'Messages that a broker took.', each('published'));
    catalogue.addBy('broker', `${PREFIX}broker_lost_total`, 'Messages given up on.', each('lost'));
    catalogue.addBy('broker', `${PREFIX}broker_backlog`, 'Messages waiting for a broker.', each('waiting'));
  }

  countEvents(events: readonly PoolEvent[]): void {
    for (const { kind } of events) if (isPublic(kind)) this.#events[kind] = (this.#events[kind] ?? 0) + 1;
  }

  countCall(method: string, seconds: number, failed: boolean): void {
    this.#rpcSeconds.observe({ method }, seconds);
    this.#rpcErrors.inc({ method }, Number(failed));
  }
}
