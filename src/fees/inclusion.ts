import { predecessorOf } from '../blocks/index.js';
import type { Block, Head, PoolEvent, TxState, View } from '../pool/index.js';
import { BLOB_TYPE, effectiveTipOf } from '../tx/index.js';
import { type Advice, LEVELS } from './advice.js';

// What became of real transactions that tipped about what was advised. Each is tried once, on the first block after
// it became pending, so one that is stuck is one miss. They are taken from events, so the pool's size costs nothing.

/** A tip is about a level's if neither is more than this many times the other. */
const ABOUT = 1.2;
/** For one block. Later arrivals are passed over. */
const MAX_TRIALS = 5_000;
/** One block counts as so many transactions at most, so that a flood cannot drown the other blocks. */
export const MAX_WEIGHT = 20;
/** A block's transactions share their luck, so a rate needs several blocks too. */
const ENOUGH = { txs: 20, blocks: 5 };

/** One block's trials. Each list has a count for each of `LEVELS`. */
export interface Inclusions {
  readonly number: number;
  readonly tried: readonly number[];
  readonly mined: readonly number[];
}

interface Trial {
  readonly at: number;
  /** For each of `LEVELS`, whether it tipped about that much. */
  readonly isAbout: readonly boolean[];
}

/** The transactions that have arrived in the wait for one block. */
export class InclusionTrials {
  readonly #trials = new Map<string, Trial>();

  constructor(
    private readonly view: View,
    private readonly head: Head,
  ) {}

  /** `advice` is what callers are being given `now`. */
  enter(events: readonly PoolEvent[], advice: Advice, now: number): void {
    for (const event of events) {
      if (this.#trials.size >= MAX_TRIALS) return;
      const { state, blocker } = event;
      const { tx } = state;
      // A blob transaction also competes for blob space, which the advice does not cover.
      if (!isArrival(event) || blocker !== null || tx.type === BLOB_TYPE) continue;
      const offered = Number(effectiveTipOf(tx, this.head.nextBaseFee));
      const isAbout = advice.levels.map(({ tip }) => offered * ABOUT >= tip && offered <= tip * ABOUT);
      if (isAbout.includes(true) && this.#isNextOfSender(state)) this.#trials.set(tx.hash, { at: now, isAbout });
    }
  }

  /** Once the view has applied `block`. Null if nothing was tried by `deadline`. */
  judge(block: Block, deadline: number): Inclusions | null {
    if (this.#trials.size === 0) return null;
    const inBlock = new Set(block.txs.map(({ tx }) => tx.hash));
    const outcomes = [...this.#trials]
      .filter(([hash, { at }]) => at <= deadline && (inBlock.has(hash) || !this.#isExcused(hash)))
      .map(([hash, { isAbout }]) => ({ isAbout, isMined: inBlock.has(hash) }));
    if (outcomes.length === 0) return null;

    const counts = LEVELS.map((_, level) => {
      const all = outcomes.filter(({ isAbout }) => isAbout[level]);
      const tried = Math.min(all.length, MAX_WEIGHT);
      const mined = all.filter(({ isMined }) => isMined).length;
      return { tried, mined: tried === 0 ? 0 : Math.round((mined * tried) / all.length) };
    });
    return { number: block.number, tried: counts.map(({ tried }) => tried), mined: counts.map(({ mined }) => mined) };
  }

  /** Behind another of its sender's, it waits for that one's tip and not for its own. */
  #isNextOfSender({ tx }: TxState): boolean {
    return this.view.get(tx.hash)?.status === 'pending' && predecessorOf(this.view, tx) === undefined;
  }

  /** It was left out for something other than its tip. */
  #isExcused(hash: string): boolean {
    const state = this.view.get(hash);
    if (state === undefined) return false;
    if (state.replacedBy !== null || state.dropReason === 'NONCE_USED') return true;
    const blocker = this.view.blockerOf(state);
    return blocker === 'INSUFFICIENT_FUNDS' || blocker === 'NONCE_GAP';
  }
}

/** False for one that comes back from an eviction, a drop or a reorg, or leads its slot again. It has had its turn. */
function isArrival({ kind, previous, at, state }: PoolEvent): boolean {
  return kind === 'PENDING' && (previous === 'queued' || (previous === null && (state.knownAt ?? at) === at));
}

/** From 0 to 1, or null until there are enough. `level` is a place in `LEVELS`. */
export function inclusionRateOf(rows: readonly Inclusions[], level: number): number | null {
  let [blocks, tried, mined] = [0, 0, 0];
  for (const row of rows) {
    blocks += Math.min(row.tried[level] ?? 0, 1);
    tried += row.tried[level] ?? 0;
    mined += row.mined[level] ?? 0;
  }
  return tried >= ENOUGH.txs && blocks >= ENOUGH.blocks ? mined / tried : null;
}
