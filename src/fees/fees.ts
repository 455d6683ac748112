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

/**
 * Fee advice that keeps its own score. The advice is worked out as the pool changes and never when it is asked for,
 * so what a block is scored against is exactly what callers were being given when it came.
 */
export class Fees {
  readonly #view: View;
  readonly #now: () => number;
  readonly #record = new TrackRecord();
  #samples: (Sample & { readonly blockNumber: number })[] = [];
  #head: Head | null;
  #headSince: number;
  #advice: Advice;
  #advisedAt = Number.NEGATIVE_INFINITY;
  #stale = false;

  constructor({ pool, now = () => performance.now() }: FeesOptions) {
    this.#view = pool.view;
    this.#now = now;
    this.#head = pool.view.head;
    this.#headSince = now();
    this.#advice = this.#advise();
    pool.subscribe((changes) => this.#follow(changes));
  }

  estimate(): FeeEstimate {
    const nextBaseFee = this.#head?.nextBaseFee ?? 0n;
    const levels = this.#advice.levels.map(({ confidence, tip }) => ({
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
    const moved = head?.hash !== this.#head?.hash;
    if (block !== null) this.#learn(block, sampleOf(block, events), now);
    else if (moved) this.#forgetAbove(head?.number ?? -1);

    if (moved) {
      this.#head = head;
      this.#headSince = now;
    }
    this.#stale ||= events.length > 0;
    if (moved || (this.#stale && now - this.#advisedAt >= REFRESH_PERIOD)) {
      this.#advice = this.#advise();
      this.#advisedAt = now;
      this.#stale = false;
    }
  }

  #learn(block: Block, sample: Sample | null, now: number): void {
    this.#forgetAbove(block.number - 1);
    if (sample === null) return;
    this.#samples = [...this.#samples, { ...sample, blockNumber: block.number }].slice(-SAMPLES_USED);
    if (this.#wasAwaited(block, now)) this.#record.score(this.#advice, block.number, sample.floor);
  }

  /** False after a gap, in a reorg and while catching up: nobody could have used the advice to get into that block. */
  #wasAwaited(block: Block, now: number): boolean {
    if (block.parentHash !== this.#head?.hash) return false;
    return now - this.#headSince >= (block.time - this.#head.time) * CATCH_UP_PACE;
  }

  #forgetAbove(blockNumber: number): void {
    this.#samples = this.#samples.filter((sample) => sample.blockNumber <= blockNumber);
    this.#record.forgetAbove(blockNumber);
  }

  #advise(): Advice {
    return this.#record.advise(forecastOf(this.#view, this.#samples));
  }
}
