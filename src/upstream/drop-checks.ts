import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { DropAnswer } from '../pool/index.js';
import { TxError } from '../tx/index.js';
import { Absences } from './absences.js';
import type { ChainFollower } from './chain/follower.js';
import type { Context } from './context.js';
import type { LocalHoldings } from './local-holdings.js';
import { lookupLoop, type Progress } from './lookup-loop.js';
import { inclusionOf, type Lookup, lookUp, throwIfAllFailed } from './lookups.js';
import type { Loop } from './loop.js';
import { slicesOf } from './pacing.js';

const CHECKS_PER_ROUND = 2_000;
/** Fewer than for a withdrawal, since they follow other evidence: its holders have all let it go, or its nonce is spent. */
const MISSES_TO_DROP = 8;
const ANSWERS_PER_TURN = 400;
/** One server of several may lag, so misses are still counted for this long after a poll that was not level. */
const LATELY = 3_000;

/** Asks the Ethereum node about each transaction that the pool is about to call dropped. */
export class DropChecker {
  readonly loop: Loop;
  private readonly absences: Absences;

  constructor(
    private readonly context: Context,
    private readonly chain: ChainFollower,
    private readonly holdings: LocalHoldings,
  ) {
    this.absences = new Absences(context.consistency, MISSES_TO_DROP);
    this.loop = lookupLoop(context, 'drops', 'No transaction can be called dropped', () => this.round());
  }

  private async round(): Promise<Progress> {
    const { pool } = this.context;
    const { absences } = this;
    if (!this.chain.isOnline || performance.now() - this.chain.currentAt > this.context.pollingPeriod + LATELY)
      return 'idle';
    for (const hash of absences.hashes) if (!pool.awaitsDropCheck(hash)) absences.forget(hash);
    const unproven = absences.hashes;
    const due = pool.takeDropChecks(CHECKS_PER_ROUND - unproven.length, Date.now(), this.chain.heads.reachedTime);
    const hashes = [...new Set([...unproven, ...due])];
    if (hashes.length === 0) return 'idle';
    const lookups = await lookUp(this.context, hashes);
    const conclusive = lookups.filter((lookup) => absences.isConclusive(lookup));
    throwIfAllFailed(lookups);
    if (conclusive.length > 0) await this.answer(conclusive);
    if (absences.size > 0) return absences.pause;
    return hashes.length === CHECKS_PER_ROUND ? 'more' : 'done';
  }

  private async answer(lookups: readonly Lookup[]): Promise<void> {
    const { pool } = this.context;
    const answers = await Promise.all(lookups.map((lookup) => this.answerTo(lookup)));
    // A node that has just restarted knows nothing, and one that has just mined a transaction may not have indexed
    // it. So the answers count only if a later look finds it synced, and once the blocks that it had are applied.
    if (!(await this.chain.lookAgain()) || !this.chain.isCurrent) return;
    for (const { hash } of lookups) this.absences.forget(hash);
    const pooled = lookups.flatMap((lookup) =>
      lookup.found === 'pooled' && !(lookup.tx instanceof TxError) ? lookup.tx : [],
    );
    this.holdings.holdFound(pooled);
    for (const slice of slicesOf(answers.flat(), ANSWERS_PER_TURN)) {
      pool.answerDropChecks(slice, Date.now());
      await yieldToLoop();
    }
  }

  private async answerTo(lookup: Lookup): Promise<DropAnswer[]> {
    const { hash } = lookup;
    if (lookup.found === 'error') return [];
    if (lookup.found === 'mined') return [{ hash, found: 'mined', inclusion: await inclusionOf(this.context, lookup) }];
    return [{ hash, found: lookup.found }];
  }
}
