import type { Forecast } from './forecast.js';

/** `margin` is the least that a level adds to the forecast while there are too few errors to tell its quantile. */
const LEVELS = [
  { confidence: 70, margin: 1 },
  { confidence: 80, margin: 1.1 },
  { confidence: 90, margin: 1.25 },
  { confidence: 95, margin: 1.5 },
  { confidence: 99, margin: 2 },
] as const;

/** Enough to tell 99% from 98%. Past it, the oldest score goes. */
const MAX_SCORES = 1_000;
/** Fewer would not reach the 99th percentile, and more would remember a market that has gone. */
const ERRORS_USED = 200;
/** A level that fell short over this many blocks aims higher by as much. */
const CORRECTION_BLOCKS = 50;

export interface Advice {
  readonly forecast: Forecast;
  readonly levels: readonly { readonly confidence: number; readonly tip: number }[];
}

interface Score {
  readonly blockNumber: number;
  readonly crowded: boolean;
  /** The block's floor over its forecast. */
  readonly error: number;
  /** The confidences whose tips reached the floor. */
  readonly hits: readonly number[];
}

/** How past advice fared, and from that, how far above a forecast each level must bid. */
export class TrackRecord {
  #scores: Score[] = [];

  get size(): number {
    return this.#scores.length;
  }

  score({ forecast, levels }: Advice, blockNumber: number, floor: number): void {
    const hits = levels.filter(({ tip }) => tip >= floor).map(({ confidence }) => confidence);
    this.#scores.push({ blockNumber, crowded: forecast.crowded, error: floor / forecast.floor, hits });
    if (this.#scores.length > MAX_SCORES) this.#scores.shift();
  }

  forgetAbove(blockNumber: number): void {
    this.#scores = this.#scores.filter((score) => score.blockNumber <= blockNumber);
  }

  /** From 0 to 1. */
  hitRate(confidence: number): number | null {
    return this.size === 0 ? null : hitsOf(this.#scores, confidence) / this.size;
  }

  /** Each level bids the quantile of past errors that its confidence names, or a higher one if it has been missing. */
  advise(forecast: Forecast): Advice {
    const errors = this.#scores
      .filter((score) => score.crowded === forecast.crowded)
      .slice(-ERRORS_USED)
      .map((score) => score.error)
      .sort((a, b) => a - b);
    const latest = this.#scores.slice(-CORRECTION_BLOCKS);

    let tip = 1;
    const levels = LEVELS.map(({ confidence, margin }) => {
      const promised = confidence / 100;
      const shortfall = (promised * latest.length - hitsOf(latest, confidence)) / CORRECTION_BLOCKS;
      const rank = Math.ceil((promised + Math.max(shortfall, 0)) * (errors.length + 1));
      const factor = errors[rank - 1] ?? Math.max(errors.at(-1) ?? 1, margin);
      tip = Math.max(tip, Math.round(forecast.floor * factor));
      return { confidence, tip };
    });
    return { forecast, levels };
  }
}

function hitsOf(scores: readonly Score[], confidence: number): number {
  return scores.filter((score) => score.hits.includes(confidence)).length;
}
