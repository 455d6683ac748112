import {
  CLIENT_OPTIONS,
  type ClientOptions,
  HISTORY_OPTIONS,
  type HistoryOptions,
  LIST_OPTIONS,
  type ListOptions,
  REQUEST_OPTIONS,
  type RequestOptions,
  TXS_OPTIONS,
  type TxsOptions,
  WAIT_OPTIONS,
  type WaitOptions,
  WEBHOOK_OPTIONS,
  type WebhookOptions,
} from './client-options.js';
import { Cluster, type Urls } from './cluster.js';
import {
  ACCOUNT_QUERY,
  deleteMutation,
  EVENTS_OF_QUERY,
  FEES_QUERY,
  FULL_WAIT_QUERY,
  HISTORY_QUERY,
  LISTS_QUERY,
  listMutation,
  PUT_WEBHOOK_MUTATION,
  REWIND_WEBHOOK_MUTATION,
  SOURCES_QUERY,
  TX_AT_QUERY,
  TX_QUERY,
  TXS_QUERY,
  WAIT_QUERY,
  WEBHOOKS_QUERY,
} from './documents.js';
import { hasCode, MempoolError } from './errors.js';
import { type EventStream, type EventsOptions, ResumingStream } from './event-stream.js';
import { checkAddresses, checkOptions, isInvalidDate } from './options.js';
import type { Account, EventPage, FeeEstimate, MemPoolTx, Source, TxEvent, TxPage } from './types.js';
import { pause, withinRateLimit } from './waiting.js';
import type { PutWebhookResult, WatchList, Webhook } from './webhook-types.js';

/** A long wait is made of short ones, which no proxy takes for a dead request. */
const MAX_SINGLE_WAIT = 15_000;
/** Few enough that one call neither holds up a node nor outlasts the time-out. */
const ADDRESSES_PER_CALL = 10_000;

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
    if ([variables.since, variables.until].some(isInvalidDate)) {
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

  async lists(options?: RequestOptions): Promise<WatchList[]> {
    return this.#ask('lists', LISTS_QUERY, {}, options);
  }

  /** Creates the list if need be. If it fails part way, some addresses have been added, and it is safe to repeat. */
  async addToList(name: string, addresses: readonly string[], options?: ListOptions): Promise<WatchList> {
    return this.#changeList('addToList', name, addresses, options);
  }

  async removeFromList(name: string, addresses: readonly string[], options?: ListOptions): Promise<WatchList> {
    return this.#changeList('removeFromList', name, addresses, options);
  }

  /** False if there was no such list. */
  async deleteList(name: string, options?: RequestOptions): Promise<boolean> {
    return this.#ask('deleteList', deleteMutation('deleteList'), { name }, options);
  }

  async webhooks(options?: RequestOptions): Promise<Webhook[]> {
    return this.#ask('webhooks', WEBHOOKS_QUERY, {}, options);
  }

  /** A new webhook starts at the present, and a changed one keeps its place. */
  async putWebhook(name: string, url: string | URL, options: WebhookOptions = {}): Promise<PutWebhookResult> {
    checkOptions('putWebhook', options, WEBHOOK_OPTIONS);
    const { signal, ...variables } = options;
    return this.#ask('putWebhook', PUT_WEBHOOK_MUTATION, { name, url, ...variables }, { signal });
  }

  /** Sends its events again from this time on. A string is an ISO 8601 time. */
  async rewindWebhook(name: string, to: Date | string, options?: RequestOptions): Promise<Webhook> {
    if (isInvalidDate(to)) throw new MempoolError('BAD_INPUT', 'the time to rewind to must be a valid date');
    return this.#ask('rewindWebhook', REWIND_WEBHOOK_MUTATION, { name, to }, options);
  }

  /** False if there was no such webhook. */
  async deleteWebhook(name: string, options?: RequestOptions): Promise<boolean> {
    return this.#ask('deleteWebhook', deleteMutation('deleteWebhook'), { name }, options);
  }

  async #changeList(
    field: 'addToList' | 'removeFromList',
    name: string,
    addresses: readonly string[],
    options: ListOptions = {},
  ): Promise<WatchList> {
    checkOptions(field, options, LIST_OPTIONS);
    checkAddresses(field, addresses);
    const { signal, onProgress } = options;
    for (let done = 0; ; ) {
      const part = addresses.slice(done, done + ADDRESSES_PER_CALL);
      const send = (): Promise<WatchList> =>
        this.#ask(field, listMutation(field), { name, addresses: part }, { signal });
      const list = await withinRateLimit(send, signal);
      done += part.length;
      onProgress?.(done);
      if (done >= addresses.length) return list;
    }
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
