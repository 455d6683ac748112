import type { Head } from '../../pool/index.js';
import { type Consistency, Run } from '../consistency.js';
import type { Header } from './headers.js';

/** Polls in a row that must show a branch that is no longer than ours, or that replaces a final block. */
const POLLS_TO_BELIEVE = 10;
/** A branch that is shorter and older than ours, and does not grow, is most likely a stuck server's. */
const STUCK_BRANCH_WAIT = 10_000;
/** A longer branch that has grown this often, while ours has not, wins even though a stuck server still shows ours. */
const GROWTHS_TO_BELIEVE = 8;
/** However much proof a reorg would need, a node whose Ethereum node has lacked its head for this long is unhealthy. */
const OVERDUE_AFTER = 15_000;
const TIPS_REMEMBERED = 64;

/**
 * Rule 13: a run of polls in which the Ethereum node has not had our head. Behind a load balancer that is usually one
 * server that lags or is stuck on an orphaned block, and then our head soon shows again.
 */
export class Dispute {
  isProven = false;
  private run = new Run();
  /** Since an earlier block of our own was last the tip: when that was, the tips from it on, and the polls after it. */
  private rivals: { readonly since: number; tips: string[]; readonly run: Run; isProven: boolean };
  private longest: number;
  private growths = 0;

  constructor(
    tip: Header,
    private readonly since: number,
    private readonly consistency: Consistency,
  ) {
    this.rivals = { since, tips: [], run: new Run(), isProven: false };
    this.longest = tip.number;
  }

  get polls(): number {
    return this.run.length;
  }

  /** True once it has gone on for too long to be chance. `isOurs` if `tip` is an earlier block of our own chain. */
  isLasting(tip: Header, head: Head, isOurs: boolean, now: number): boolean {
    const proof = this.consistency.proof(POLLS_TO_BELIEVE, now);
    if (isOurs) this.rivals = { since: now, tips: [], run: new Run(), isProven: false };
    else this.rivals.isProven = this.rivals.run.extend(proof, now);
    const { rivals } = this;
    if (!rivals.tips.includes(tip.hash)) rivals.tips = [...rivals.tips, tip.hash].slice(-TIPS_REMEMBERED);
    if (tip.number > Math.max(this.longest, head.number)) this.growths++;
    this.longest = Math.max(this.longest, tip.number);
    this.isProven = this.run.extend(proof, now);
    return this.isProven || (tip.number === this.longest && this.growths >= GROWTHS_TO_BELIEVE);
  }

  /** Our head has shown again, but so lately has a higher one. */
  interrupt(): void {
    this.run = new Run();
    this.isProven = false;
  }

  isOverdue(now: number): boolean {
    return now - this.since >= OVERDUE_AFTER;
  }

  /**
   * Whether a lasting branch may take the place of ours. A server that syncs again along our own blocks speaks against it.
   * With `mustGrow`, one that is shorter and older never wins by waiting.
   */
  isWon(tip: Header, head: Head, mustGrow: boolean, now: number): boolean {
    if (tip.time > head.time || tip.number >= head.number) return true;
    const { since, tips, isProven } = this.rivals;
    return isProven && (tips.includes(tip.parentHash) || (!mustGrow && now - since >= STUCK_BRANCH_WAIT));
  }
}
