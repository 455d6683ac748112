import type { Evidence, Forecast } from './forecast.js';

/** `margin` is the least that a level adds to the forecast while there are too few errors to tell its quantile. */
export const LEVELS = [
  { confidence: 70, margin: 1 },
  { confidence: 80, margin: 1.1 },
  { confidence: 90, margin: 1.25 },
  { confidence: 95, margin: 1.5 },
  { confidence: 99, margin: 2 },
] as const;

/** A level that was off its confidence over this many blocks aims the other way by as much. */
const CORRECTION_BLOCKS = 50;

export interface Advice {
  readonly forecast: Forecast;
  /** As in `LEVELS`. No tip is under the one before it. */
  readonly levels: readonly { readonly confidence: number; readonly tip: number }[];
}

/** How the advice that was given for a block fared. */
export interface Score {
  readonly number: number;
  /** The lowest confidence whose tip was enough, if any was. */
  readonly reached: number | null;
}

/** Each level bids the quantile of past errors that its confidence names, corrected by its latest `scores`. */
export function advise(forecast: Forecast, { errors, highestFloor }: Evidence, scores: readonly Score[]): Advice {
  const latest = scores.slice(-CORRECTION_BLOCKS);
  let tip = 1;
  const levels = LEVELS.map(({ confidence, margin }) => {
    const promised = confidence / 100;
    const shortfall = (promised * latest.length - hitsOf(latest, confidence)) / CORRECTION_BLOCKS;
    const rank = Math.ceil((promised + shortfall) * (errors.length + 1));
    const factor = errors[rank - 1] ?? Math.max(errors.at(-1) ?? 1, margin);
    // A surge leaves huge errors and then lifts the forecast. Their product is far above what any block has asked.
    const ceiling = Math.max(highestFloor, forecast.floor * margin);
    tip = Math.max(tip, Math.round(Math.min(forecast.floor * factor, ceiling)));
    return { confidence, tip };
  });
  return { forecast, levels };
}

export function scoreOf({ levels }: Advice, number: number, asked: number): Score {
  return { number, reached: levels.find(({ tip }) => tip >= asked)?.confidence ?? null };
}

/** From 0 to 1. */
export function hitRateOf(scores: readonly Score[], confidence: number): number | null {
  return scores.length === 0 ? null : hitsOf(scores, confidence) / scores.length;
}

function hitsOf(scores: readonly Score[], confidence: number): number {
  return scores.filter(({ reached }) => reached !== null && reached <= confidence).length;
}
