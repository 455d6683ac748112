export type { ClientOptions, HistoryOptions, RequestOptions, TxsOptions, WaitOptions } from './client.js';
export { MempoolClient } from './client.js';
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
  TxEvent,
  TxFilter,
  TxPage,
} from './types.js';
