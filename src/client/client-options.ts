import type { Names } from './options.js';
import type { EventKind, TxFilter } from './types.js';

export interface ClientOptions {
  /** The nodes' `ApiToken`, or their `AdminToken`, which lists and webhooks need. */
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

export interface ListOptions extends RequestOptions {
  /** Told, after each call to a node, how many of the addresses have been dealt with. */
  onProgress?: (done: number) => void;
}

export interface WebhookOptions extends RequestOptions {
  /** A changed webhook takes these two as they are given, so leaving one out widens it. */
  filter?: TxFilter;
  kinds?: readonly EventKind[];
  /** `whsec_` and the base64 of 24 to 64 bytes. Without it, a new webhook gets a random one and a changed one keeps its own. */
  secret?: string;
}

export const CLIENT_OPTIONS: Names<ClientOptions> = { token: true, timeout: true };
export const REQUEST_OPTIONS: Names<RequestOptions> = { signal: true };
const PAGE_OPTIONS = { filter: true, first: true, after: true, signal: true } as const;
export const TXS_OPTIONS: Names<TxsOptions> = { ...PAGE_OPTIONS, pool: true, orderBy: true };
export const HISTORY_OPTIONS: Names<HistoryOptions> = { ...PAGE_OPTIONS, kinds: true, since: true, until: true };
export const WAIT_OPTIONS: Names<WaitOptions> = {
  confirmations: true,
  final: true,
  followReplacement: true,
  timeout: true,
  signal: true,
};
export const LIST_OPTIONS: Names<ListOptions> = { onProgress: true, signal: true };
export const WEBHOOK_OPTIONS: Names<WebhookOptions> = { filter: true, kinds: true, secret: true, signal: true };
