import type { Block, Changes, Head, View } from '../pool/types.js';
import { forecastOf, SAMPLES_USED, type Sample, sampleOf } from './forecast.js';
import { type Advice, TrackRecord } from './track-record.js';

export interface FeeLevel {
  /** The chance, in percent, of making the next block. */
  readonly confidence: number;
  readonly maxPriorityFeePerGas: bigint;
  readonly maxFeePerGas: bigint;
  /** From 0 to 1, over the blocks scored. */
  readonly hitRate: number | null;
}

export interface FeeEstimate {
  readonly nextBaseFee: bigint;
  readonly blocksScored: number;
  readonly levels: readonly FeeLevel[];
}

interface FeesOptions {
  readonly pool: { readonly view: View; subscribe(listener: (changes: Changes) => void): unknown };
  /** Milliseconds on a clock that never goes back. */
  readonly now?: () => number;
}

/** Between blocks, a changing view is read again this often at most. */
const REFRESH_PERIOD = 500;
/** A block that follows its parent in less than this share of the time between their timestamps was mined already. */
const CATCH_UP_PACE = 0.25;
/** Two minutes' worth. Past it the oldest go, so a block that takes over four minutes may not be scored. */
const MAX_OFFERS = 240;

/** Advice, and when callers began to be given it. */
interface Offer {
  readonly advice: Advice;
  readonly since: number;
}

/** The wait for the block after `head`. */
interface Wait {
  readonly head: Head | null;
  readonly since: number;
  /** Oldest first. */
  readonly earlier: Offer[];
  current: Offer;
}

/**
 * Fee advice that keeps its own score. The advice is worked out as the pool changes and never when it is asked for,
 * so what a block is scored against is exactly what callers were given.
 */
export class Fees {
  readonly #view: View;
  readonly #now: () => number;
  readonly #record = new TrackRecord();
  #samples: (Sample & { readonly blockNumber: number })[] = [];
  #wait: Wait;
  #stale = false;

  constructor({ pool, now = () => performance.now() }: FeesOptions) {
    this.#view = pool.view;
    this.#now = now;
    this.#wait = this.#beginWait(now());
    pool.subscribe((changes) => this.#follow(changes));
  }

  estimate(): FeeEstimate {
    const nextBaseFee = this.#wait.head?.nextBaseFee ?? 0n;
    const levels = this.#wait.current.advice.levels.map(({ confidence, tip }) => ({
      confidence,
      maxPriorityFeePerGas: BigInt(tip),
      // Twice the base fee outlasts five more full blocks, and what is not needed is not charged.
      maxFeePerGas: 2n * nextBaseFee + BigInt(tip),
      hitRate: this.#record.hitRate(confidence),
    }));
    return { nextBaseFee, blocksScored: this.#record.size, levels };
  }

  #follow({ block, events }: Changes): void {
    const now = this.#now();
    const { head } = this.#view;
    const wait = this.#wait;
    const moved = head?.hash !== wait.head?.hash;
    if (block !== null) this.#learn(block, sampleOf(block, events), now);
    else if (moved) this.#forgetAbove(head?.number ?? -1);

    this.#stale ||= events.length > 0;
    if (moved) {
      this.#wait = this.#beginWait(now);
    } else if (this.#stale && now - wait.current.since >= REFRESH_PERIOD) {
      if (wait.earlier.push(wait.current) > MAX_OFFERS) wait.earlier.shift();
      wait.current = this.#offer(now);
    }
  }

  #learn(block: Block, sample: Sample | null, now: number): void {
    this.#forgetAbove(block.number - 1);
    if (sample === null) return;
    const advice = adviceToScore(this.#wait, block, now);
    if (advice !== undefined) this.#record.score(advice, block.number, sample.floor);
    // A block that we were not there to wait for would make all of its transactions look private.
    const kept = advice === undefined ? { ...sample, gasUsed: 0, seenGas: 0 } : sample;
    this.#samples = [...this.#samples, { ...kept, blockNumber: block.number }].slice(-SAMPLES_USED);
  }

  #forgetAbove(blockNumber: number): void {
    this.#samples = this.#samples.filter((sample) => sample.blockNumber <= blockNumber);
    this.#record.forgetAbove(blockNumber);
  }

  #beginWait(now: number): Wait {
    return { head: this.#view.head, since: now, earlier: [], current: this.#offer(now) };
  }

  #offer(now: number): Offer {
    this.#stale = false;
    return { advice: this.#record.advise(forecastOf(this.#view, this.#samples)), since: now };
  }
}

/**
 * What a caller was told halfway through the wait. The last advice would flatter the record: it has seen the fullest
 * view, and by then the block was already on its way. There is none after a gap, in a reorg or while catching up,
 * when nobody could have used the advice to get into that block.
 */
function adviceToScore({ head, since, earlier, current }: Wait, block: Block, now: number): Advice | undefined {
  if (block.parentHash !== head?.hash || now - since < (block.time - head.time) * CATCH_UP_PACE) return undefined;
  const halfway = (since + now) / 2;
  return [...earlier, current].findLast((offer) => offer.since <= halfway)?.advice;
}
