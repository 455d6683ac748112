import { backOff } from '../../common/back-off.js';
import type { TxState, View } from '../../pool/index.js';
import { hasSlot } from '../../tx/index.js';
import type { Finder } from '../lookup/finder.js';
import { isMined, mayYetBeMined } from '../lookup/states.js';
import { type Goal, verdictOf } from './verdict.js';

const FIRST_RETRY = 500;
const LONGEST_RETRY = 10_000;

/** What history and the Ethereum node said of the transaction, and of the rival that was mined instead. */
interface Recalled {
  readonly state: TxState | null;
  readonly rival: TxState | null;
}

/** One `waitForTx`. It looks beyond the view only when what it last found there is in doubt, or would end the wait. */
export class Waiter {
  private recalled: Recalled | null = null;
  private isLooking = false;
  /** Counts the times that `recalled` was put in doubt, so that a look that was overtaken is not believed. */
  private doubts = 0;
  private failures = 0;
  private retry: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly goal: Goal,
    private readonly view: View,
    private readonly finder: Finder,
    private readonly answer: (state: TxState) => void,
  ) {}

  /** Something has happened that history or the Ethereum node may now tell differently. */
  doubt(): void {
    this.recalled = null;
    this.doubts++;
  }

  check(): void {
    const known = this.view.get(this.goal.hash);
    const verdict = known && verdictOf(this.goal, this.view, known, null);
    if (verdict) this.answer(verdict);
    else if (known !== undefined && known.status !== 'dropped') this.doubt();
    // What was recalled is read again before it ends the wait, since a reorg may have moved it.
    else if (this.recalled === null || this.verdictWith(this.recalled) !== null) void this.look();
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.retry);
  }

  private verdictWith({ state, rival }: Recalled): TxState | null {
    const known = this.view.get(this.goal.hash);
    const wasMinedUnseen = known !== undefined && mayYetBeMined(known) && state !== null && isMined(state);
    const latest = wasMinedUnseen ? state : (known ?? state);
    return latest && verdictOf(this.goal, this.view, latest, rival);
  }

  private async look(): Promise<void> {
    if (this.isLooking || this.isStopped) return;
    clearTimeout(this.retry);
    const { doubts } = this;
    this.isLooking = true;
    const found = await this.recall().catch(() => null);
    this.isLooking = false;
    if (this.isStopped) return;
    if (doubts !== this.doubts) {
      this.check();
      return;
    }
    const verdict = found && this.verdictWith(found);
    if (verdict) this.answer(verdict);
    else if (found?.isSure) {
      this.recalled = found;
      this.failures = 0;
    } else {
      this.recalled = null;
      this.retry = setTimeout(() => this.check(), backOff(++this.failures, FIRST_RETRY, LONGEST_RETRY));
    }
  }

  private async recall(): Promise<Recalled & { isSure: boolean }> {
    const { state, isSure } = await this.finder.recall(this.goal.hash);
    if (state === null || isMined(state) || !hasSlot(state.tx)) return { state, rival: null, isSure };
    const winner = await this.finder.recallMined(state.tx.from, state.tx.nonce);
    if (winner.state?.tx.hash === state.tx.hash) return { ...winner, rival: null };
    return { state, rival: winner.state, isSure: isSure && winner.isSure };
  }
}
