import type { Logger } from 'pino';
import type { Pool } from '../pool/index.js';
import type { Problems } from './problems.js';
import type { Rpc } from './rpc/index.js';

/** What every job of a connected `Upstream` works with. */
export interface Context {
  readonly pool: Pool;
  readonly rpc: Rpc;
  readonly log: Logger;
  readonly problems: Problems;
  readonly chainId: bigint;
  readonly pollingPeriod: number;
  readonly timeout: number;
  /** Aborts when the node stops. */
  readonly signal: AbortSignal;
  /** Counts a transaction that had to be skipped. */
  readonly onUnreadable: (reason: string) => void;
}
