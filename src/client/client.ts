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
import { checkOptions, type Names } from './options.js';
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

export const CLIENT_OPTIONS: Names<ClientOptions> = { token: true, timeout: true };
const REQUEST_OPTIONS: Names<RequestOptions> = { signal: true };
const PAGE_OPTIONS = { filter: true, first: true, after: true, signal: true } as const;
const TXS_OPTIONS: Names<TxsOptions> = { ...PAGE_OPTIONS, pool: true, orderBy: true };
const HISTORY_OPTIONS: Names<HistoryOptions> = { ...PAGE_OPTIONS, kinds: true, since: true, until: true };
const WAIT_OPTIONS: Names<WaitOptions> = {
  confirmations: true,
  final: true,
  followReplacement: true,
  timeout: true,
  signal: true,
};

/** A long wait is made of short ones, which no proxy takes for a dead request. */
const MAX_SINGLE_WAIT = 15_000;

/** A client of one mempool-mesh node, or of several that stand in for one another. */
export class MempoolClient {
  readonly #cluster: Cluster;

  constructor(urls: Urls, options: ClientOptions = {}) {
    checkOptions('MempoolClient', options, CLIENT_OPTIONS);
    const { token, timeout = 10_000 } = options;
    this.#cluster = new Cluster(urls, token, timeout);
  }

  /** Runs any GraphQL query, and gives its `data`. */
  async query<Data = unknown>(document: string, variables: object = {}, options: RequestOptions = {}): Promise<Data> {
    checkOptions('query', options, REQUEST_OPTIONS);
    return this.#cluster.query(document, variables, { signal: options.signal, verbatim: true });
  }

  /** Null unless it is in the view, is known to have been dropped, or was mined. */
  async tx(hash: string, options?: RequestOptions): Promise<MemPoolTx | null> {
    return this.#ask('tx', TX_QUERY, { hash }, options);
  }

  /** The transaction that was mined with this sender and nonce, or else the rival that leads. */
  async txAt(from: string, nonce: string | number | bigint, options?: RequestOptions): Promise<MemPoolTx | null> {
    return this.#ask('txAt', TX_AT_QUERY, { from, nonce: String(nonce) }, options);
  }

  /** Every kept event of one transaction, oldest first. */
  async eventsOf(hash: string, options?: RequestOptions): Promise<TxEvent[]> {
    return this.#ask('eventsOf', EVENTS_OF_QUERY, { hash }, options);
  }

  async history(options: HistoryOptions = {}): Promise<EventPage> {
    checkOptions('history', options, HISTORY_OPTIONS);
    const { signal, ...variables } = options;
    // JSON would turn an invalid date into null, which is no bound at all.
    if ([variables.since, variables.until].some((time) => time instanceof Date && Number.isNaN(time.getTime()))) {
      throw new MempoolError('BAD_INPUT', 'since and until must be valid dates');
    }
    return this.#ask('history', HISTORY_QUERY, variables, { signal });
  }

  async txs(options: TxsOptions = {}): Promise<TxPage> {
    checkOptions('txs', options, TXS_OPTIONS);
    const { signal, ...variables } = options;
    // A variable that is left out takes the schema's default.
    return this.#ask('txs', TXS_QUERY, variables, { signal });
  }

  async account(address: string, options?: RequestOptions): Promise<Account> {
    return this.#ask('account', ACCOUNT_QUERY, { address }, options);
  }

  async feeEstimate(options?: RequestOptions): Promise<FeeEstimate> {
    return this.#ask('feeEstimate', FEES_QUERY, {}, options);
  }

  async sources(options?: RequestOptions): Promise<Source[]> {
    return this.#ask('sources', SOURCES_QUERY, {}, options);
  }

  /** Resolves once the transaction is confirmed that deep, or dropped: its `pool` says which. It outlasts outages. */
  async waitForTx(hash: string, options: WaitOptions = {}): Promise<MemPoolTx> {
    checkOptions('waitForTx', options, WAIT_OPTIONS);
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

  /** Gives the document's one field, which has the name of the method that asks. */
  async #ask<Field extends string, Value>(
    field: Field,
    document: string,
    variables: object,
    options: RequestOptions = {},
  ): Promise<Value> {
    checkOptions(field, options, REQUEST_OPTIONS);
    return (await this.#cluster.query<Record<Field, Value>>(document, variables, { signal: options.signal }))[field];
  }
}
