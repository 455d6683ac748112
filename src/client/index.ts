export { MempoolClient } from './client.js';
export type {
  ClientOptions,
  HistoryOptions,
  ListOptions,
  RequestOptions,
  TxsOptions,
  WaitOptions,
  WebhookOptions,
} from './client-options.js';
export type { ErrorCode } from './errors.js';
export { MempoolError } from './errors.js';
export type { EventStream, EventsOptions, StreamStatus } from './event-stream.js';
export type { ListenerOptions, ListenTarget, PendingCall } from './listener.js';
export { MempoolListener } from './listener.js';
export type {
  Account,
  EventKind,
  EventPage,
  FeeEstimate,
  MemPoolTx,
  Source,
  Transfer,
  TxEvent,
  TxFilter,
  TxPage,
} from './types.js';
export type {
  GapMessage,
  PutWebhookResult,
  TransactionMessage,
  WatchList,
  Webhook,
  WebhookMessage,
} from './webhook-types.js';
