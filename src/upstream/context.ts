import type { Logger } from 'pino';
import type { BlockRef, Pool, SavedTx } from '../pool/index.js';
import type { Consistency } from './consistency.js';
import type { Problems } from './problems.js';
import type { Rpc } from './rpc/index.js';

/** Where events go, and what is kept there. */
export interface Archive {
  /** A large input waits for this, so as not to run far ahead of the disk. */
  whenRoom(): Promise<void>;
  /** What a block settled, if that is all kept. */
  settledIn(block: BlockRef): Promise<readonly SavedTx[] | null>;
}

/** What every job of a connected `Upstream` works with. */
export interface Context {
  readonly pool: Pool;
  readonly archive: Archive;
  readonly rpc: Rpc;
  readonly log: Logger;
  readonly problems: Problems;
  readonly consistency: Consistency;
  readonly chainId: bigint;
  readonly pollingPeriod: number;
  /** No period was set, so a poll or a look-up that is unlikely to bring news may be put off. */
  readonly isPaced: boolean;
  readonly timeout: number;
  /** Aborts when the node stops. */
  readonly signal: AbortSignal;
  /** Counts a transaction that had to be skipped. */
  readonly onUnreadable: (reason: string) => void;
}
