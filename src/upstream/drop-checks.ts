import type { DropAnswer } from '../pool/index.js';
import { TxError } from '../tx/index.js';
import type { ChainFollower } from './chain/follower.js';
import type { Context } from './context.js';
import type { LocalHoldings } from './local-holdings.js';
import { lookupLoop, type Progress } from './lookup-loop.js';
import { inclusionOf, type Lookup, lookUp, throwIfAllFailed } from './lookups.js';
import type { Loop } from './loop.js';

const CHECKS_PER_ROUND = 400;

/** Asks the Ethereum node about each transaction that the pool is about to call dropped. */
export class DropChecker {
  readonly loop: Loop;

  constructor(
    private readonly context: Context,
    private readonly chain: ChainFollower,
    private readonly holdings: LocalHoldings,
  ) {
    this.loop = lookupLoop(context, 'drops', 'No transaction can be called dropped', () => this.round());
  }

  private async round(): Promise<Progress> {
    const { pool } = this.context;
    if (!this.chain.isCurrent) return 'idle';
    const hashes = pool.takeDropChecks(CHECKS_PER_ROUND, Date.now());
    if (hashes.length === 0) return 'idle';
    const lookups = await lookUp(this.context, hashes);
    throwIfAllFailed(lookups);
    const answers = await Promise.all(lookups.map((lookup) => this.answerTo(lookup)));

    // A node that has just restarted knows nothing, and one that has just mined a transaction may not have indexed
    // it. So the answers count only if a later look finds it synced, and once the blocks that it had are applied.
    if (!(await this.chain.loop.nextRound()) || !this.chain.isCurrent) return 'idle';
    this.holdings.holdUnlisted(
      lookups.flatMap((lookup) => (lookup.found === 'pooled' && !(lookup.tx instanceof TxError) ? lookup.tx : [])),
    );
    pool.answerDropChecks(answers.flat(), Date.now());
    return hashes.length === CHECKS_PER_ROUND ? 'more' : 'done';
  }

  private async answerTo(lookup: Lookup): Promise<DropAnswer[]> {
    const { hash } = lookup;
    if (lookup.found === 'error') return [];
    if (lookup.found === 'mined') return [{ hash, found: 'mined', inclusion: await inclusionOf(this.context, lookup) }];
    return [{ hash, found: lookup.found }];
  }
}
