import { Cluster, type Urls } from './cluster.js';
import { ACCOUNT_QUERY, FEES_QUERY, SOURCES_QUERY, TX_QUERY, TXS_QUERY, WAIT_QUERY } from './documents.js';
import { hasCode, MempoolError } from './errors.js';
import { type EventStream, type EventsOptions, ResumingStream } from './event-stream.js';
import type { Account, FeeEstimate, MemPoolTx, Source, TxFilter, TxPage } from './types.js';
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

export interface WaitOptions extends RequestOptions {
  /** The default is 1. */
  confirmations?: number;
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
    return this.#cluster.query(document, variables, signal);
  }

  /** Null unless it is in the view, or recently out of it. */
  async tx(hash: string, options?: RequestOptions): Promise<MemPoolTx | null> {
    return (await this.query<{ tx: MemPoolTx | null }>(TX_QUERY, { hash }, options)).tx;
  }

  async txs({ signal, ...variables }: TxsOptions = {}): Promise<TxPage> {
    // A variable that is left out takes the schema's default.
    return (await this.query<{ txs: TxPage }>(TXS_QUERY, variables, { signal })).txs;
  }

  async account(address: string, options?: RequestOptions): Promise<Account> {
    return (await this.query<{ account: Account }>(ACCOUNT_QUERY, { address }, options)).account;
  }

  async feeEstimate(options?: RequestOptions): Promise<FeeEstimate> {
    return (await this.query<{ feeEstimate: FeeEstimate }>(FEES_QUERY, {}, options)).feeEstimate;
  }

  async sources(options?: RequestOptions): Promise<Source[]> {
    return (await this.query<{ sources: Source[] }>(SOURCES_QUERY, {}, options)).sources;
  }

  /** Resolves once the transaction is confirmed that deep, or dropped: its `pool` says which. It outlasts outages. */
  async waitForTx(hash: string, { confirmations, timeout = 60_000, signal }: WaitOptions = {}): Promise<MemPoolTx> {
    if (!(typeof timeout === 'number' && timeout > 0)) {
      throw new MempoolError('BAD_INPUT', `timeout must be a number above 0 ms, not ${timeout}`);
    }
    const deadline = performance.now() + timeout;
    const left = (): number => Math.ceil(deadline - performance.now());

    for (let failures = 0; ; ) {
      const wait = Math.max(1, Math.min(left(), MAX_SINGLE_WAIT));
      const variables = { hash, confirmations, timeout: `${wait}ms` };
      try {
        return (await this.#cluster.query<{ waitForTx: MemPoolTx }>(WAIT_QUERY, variables, signal, wait)).waitForTx;
      } catch (error) {
        if (hasCode(error, 'TIMEOUT')) {
          if (left() <= 0) throw new MempoolError('TIMEOUT', `${hash} was not settled within ${timeout} ms`);
          failures = 0;
          await this.#cluster.leaveIfUnhealthy(signal);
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
}
