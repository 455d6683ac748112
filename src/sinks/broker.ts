/** A broker that takes longer than this to accept a connection, or a batch, is taken for dead. */
export const BROKER_TIMEOUT_MS = 10_000;

export interface Message {
  readonly topic: string;
  readonly data: Buffer;
}

/** Resolves once the broker has taken every message. After a failure it is not used again. */
export type Publish = (messages: readonly Message[]) => Promise<void>;

export interface Broker {
  readonly name: string;
  /** The most messages that may be sent before the first is answered. */
  readonly batchSize: number;
  /** Opens a connection. Aborting `signal` closes it, and fails whatever waits on it. */
  connect(signal: AbortSignal): Promise<Publish>;
}
