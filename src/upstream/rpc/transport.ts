export interface Request {
  readonly jsonrpc: '2.0';
  readonly id: number;
  readonly method: string;
  readonly params: readonly unknown[];
}

/** Carries requests to one endpoint. */
export interface Transport {
  /** The most requests that `send` takes at once. */
  readonly maxBatch: number;
  /** The most requests that may be in flight. */
  readonly maxInFlight: number;
  /** Counts the connections that the other end has ended, as it does when it restarts. */
  readonly breaks: number;
  /** Resolves to the parsed reply, whatever it is. With `keepsErrors`, also one that HTTP marks as a failed call. */
  send(requests: readonly Request[], keepsErrors?: boolean): Promise<unknown>;
  /** Has later requests go over new connections, if that fails none in flight. */
  reconnect(): void;
  /** Fails whatever is in flight. */
  close(): void;
}

/** Far above any block, its receipts or a batch of transactions. Past it the call fails. Snapshots are streamed instead. */
export const MAX_REPLY_BYTES = 128 * 2 ** 20;
