import type { Logger } from 'pino';
import type { Pool } from '../pool/index.js';
import { Loop, type LoopOptions, PROMPTLY } from './loop.js';
import type { Problems, Topic } from './problems.js';
import { messageOf, type Rpc } from './rpc/index.js';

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

/** A reorg or a restart can fail a look-up or two, which is not worth a word. */
const FAILURES_TO_REPORT = 3;

/** A loop for look-ups. Its lasting failure is a problem, told as `lead` and then the cause. The round clears it. */
export function reportingLoop(context: Context, topic: Topic, lead: string, round: LoopOptions['round']): Loop {
  return new Loop({
    period: Math.min(context.pollingPeriod, PROMPTLY),
    signal: context.signal,
    round,
    onFailure: (error, failures) => {
      if (failures >= FAILURES_TO_REPORT) context.problems.raiseUnlessDown(topic, `${lead}: ${messageOf(error)}`);
    },
  });
}
