import { Cluster, type Urls } from './cluster.js';
import {
  ACCOUNT_QUERY,
  EVENTS_OF_QUERY,
  FEES_QUERY,
  FULL_WAIT_QUERY,
  HISTORY_QUERY,
  SOURCES_QUERY,
  TX_AT_QUERY,
  TX_QUERY,
  TXS_QUERY,
  WAIT_QUERY,
} from './documents.js';
import { hasCode, MempoolError } from './errors.js';
import { type EventStream, type EventsOptions, ResumingStream } from './event-stream.js';
import type {
  Account,
  EventKind,
  EventPage,
  FeeEstimate,
  MemPoolTx,
  Source,
  TxEvent,
  TxFilter,
  TxPage,
} from './types.js';
import { pause } from './waiting.js';

export interface ClientOptions {
  /** The nodes' `ApiToken`. */
  token?: string;
  /** Milliseconds for which a node may be silent before the next is tried. The default is 10,000. */
  timeout?: number;
}

export interface RequestOptions {
  signal?: AbortSignal;
}

export interface TxsOptions extends RequestOptions {
  filter?: TxFilter;
  pool?: 'PENDING' | 'QUEUED';
  orderBy?: 'NEWEST' | 'OLDEST' | 'HIGHEST_TIP';
  first?: number;
  /** The `next` of the page before. */
  after?: string;
}

export interface HistoryOptions extends RequestOptions {
  filter?: TxFilter;
  kinds?: readonly EventKind[];
  /** Bounds on an event's `at`, inclusive. A string is an ISO 8601 time. */
  since?: Date | string;
  until?: Date | string;
  first?: number;
  /** The `next` of the page before. */
  after?: string;
}

export interface WaitOptions extends RequestOptions {
  /** The default is 1. If a rival is mined instead, they are the rival's. */
  confirmations?: number;
  /** Also wait until the block is final. */
  final?: boolean;
  /** If a rival is mined, resolve to the rival. */
  followReplacement?: boolean;
  /** In milliseconds. The default is 60,000, and `Infinity` is allowed. */
  timeout?: number;
}

/** A long wait is made of short ones, which no proxy takes for a dead request. */
const MAX_SINGLE_WAIT = 15_000;

/** A client of one mempool-mesh node, or of several that stand in for one another. */
export class MempoolClient {
  readonly #cluster: Cluster;

  constructor(urls: Urls, { token, timeout = 10_000 }: ClientOptions = {}) {
    this.#cluster = new Cluster(urls, token, timeout);
  }

  /** Runs any GraphQL query, and gives its `data`. */
  query<Data = unknown>(document: string, variables: object = {}, { signal }: RequestOptions = {}): Promise<Data> {
    return this.#cluster.query(document, variables, { signal, verbatim: true });
  }

  /** Null unless it is in the view, is known to have been dropped, or was mined. */
  async tx(hash: string, options?: RequestOptions): Promise<MemPoolTx | null> {
    return (await this.#ask<{ tx: MemPoolTx | null }>(TX_QUERY, { hash }, options)).tx;
  }

  /** The transaction that was mined with this sender and nonce, or else the rival that leads. */
  async txAt(from: string, nonce: string | number | bigint, options?: RequestOptions): Promise<MemPoolTx | null> {
    return (await this.#ask<{ txAt: MemPoolTx | null }>(TX_AT_QUERY, { from, nonce: String(nonce) }, options)).txAt;
  }

  /** Every kept event of one transaction, oldest first. */
  async eventsOf(hash: string, options?: RequestOptions): Promise<TxEvent[]> {
    return (await this.#ask<{ eventsOf: TxEvent[] }>(EVENTS_OF_QUERY, { hash }, options)).eventsOf;
  }

  async history({ signal, ...variables }: HistoryOptions = {}): Promise<EventPage> {
    // JSON would turn an invalid date into null, which is no bound at all.
    if ([variables.since, variables.until].some((time) => time instanceof Date && Number.isNaN(time.getTime()))) {
      throw new MempoolError('BAD_INPUT', 'since and until must be valid dates');
    }
    return (await this.#ask<{ history: EventPage }>(HISTORY_QUERY, variables, { signal })).history;
  }

  async txs({ signal, ...variables }: TxsOptions = {}): Promise<TxPage> {
    // A variable that is left out takes the schema's default.
    return (await this.#ask<{ txs: TxPage }>(TXS_QUERY, variables, { signal })).txs;
  }

  async account(address: string, options?: RequestOptions): Promise<Account> {
    return (await this.#ask<{ account: Account }>(ACCOUNT_QUERY, { address }, options)).account;
  }

  async feeEstimate(options?: RequestOptions): Promise<FeeEstimate> {
    return (await this.#ask<{ feeEstimate: FeeEstimate }>(FEES_QUERY, {}, options)).feeEstimate;
  }

  async sources(options?: RequestOptions): Promise<Source[]> {
    return (await this.#ask<{ sources: Source[] }>(SOURCES_QUERY, {}, options)).sources;
  }

  /** Resolves once the transaction is confirmed that deep, or dropped: its `pool` says which. It outlasts outages. */
  async waitForTx(hash: string, options: WaitOptions = {}): Promise<MemPoolTx> {
    const { confirmations, final, followReplacement, timeout = 60_000, signal } = options;
    if (!(typeof timeout === 'number' && timeout > 0)) {
      throw new MempoolError('BAD_INPUT', `timeout must be a number above 0 ms, not ${timeout}`);
    }
    const deadline = performance.now() + timeout;
    const left = (): number => Math.ceil(deadline - performance.now());
    const document = final || followReplacement ? FULL_WAIT_QUERY : WAIT_QUERY;
    let first = this.#cluster.preferred;

    for (let failures = 0; ; ) {
      const wait = Math.max(1, Math.min(left(), MAX_SINGLE_WAIT));
      const variables = { hash, confirmations, final, followReplacement, timeout: `${wait}ms` };
      try {
        return (await this.#cluster.query<{ waitForTx: MemPoolTx }>(document, variables, { signal, wait, first }))
          .waitForTx;
      } catch (error) {
        if (hasCode(error, 'TIMEOUT')) {
          if (left() <= 0) throw new MempoolError('TIMEOUT', `${hash} was not settled within ${timeout} ms`);
          failures = 0;
          // This node may have lost its Ethereum node, or may never have known the transaction.
          first = (await this.#cluster.healthyAfter(first, signal)) ?? first;
        } else if (hasCode(error, 'UNREACHABLE') && left() > 0) {
          await pause(failures++, signal, left());
        } else {
          throw error;
        }
      }
    }
  }

  /** Starts following events at once. The stream reconnects, resumes and discards repeats by itself. */
  events(options: EventsOptions = {}): EventStream {
    return new ResumingStream(this.#cluster, options);
  }

  #ask<Data>(document: string, variables: object, { signal }: RequestOptions = {}): Promise<Data> {
    return this.#cluster.query(document, variables, { signal });
  }
}
