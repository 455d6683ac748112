import type { Block, Changes, View } from '../pool/types.js';
import { effectiveTipOf } from '../tx/index.js';

// Tips are numbers of wei here, since all that is done with them is statistics.

/** What a block tells of the market. */
export interface Sample {
  /** Its lowest non-zero tip. A zero tip is the builder's own, or was paid for in another way. */
  readonly floor: number;
  readonly gasUsed: number;
  /** The summed gas limits of its transactions that had been in the view. */
  readonly seenGas: number;
}

/** A guess at the next block's floor. */
export interface Forecast {
  readonly floor: number;
  /** The view would fill the block above the usual floor. Errors are of another size then, so they are kept apart. */
  readonly crowded: boolean;
}

/** Blocks enough to even out the chance in their floors, and in the share that is mined unseen. */
export const SAMPLES_USED = 20;
/** Which of their floors is taken as the usual one. The track record makes up for the choice. */
const USUAL_QUANTILE = 0.6;
/** The walk stops here on a chain with no real gas limit, or behind a heap of blocked transactions. */
const MAX_WALKED = 5_000;
/** A view that missed nearly everything would otherwise price the block by its one dearest transaction. */
const MIN_SEEN_RATIO = 0.1;
/** For a chain on which no tip has been seen yet: 1 gwei. */
const FIRST_GUESS = 1e9;

/** Null for a block in which nobody tipped. */
export function sampleOf(block: Block, events: Changes['events']): Sample | null {
  let floor = Number.POSITIVE_INFINITY;
  for (const { tx } of block.txs) {
    const tip = Number(effectiveTipOf(tx, block.baseFee));
    if (tip > 0) floor = Math.min(floor, tip);
  }
  if (floor === Number.POSITIVE_INFINITY) return null;

  let seenGas = 0;
  for (const { kind, state } of events) {
    if (kind === 'CONFIRMED' && state.sightings.length > 0) seenGas += state.tx.gas;
  }
  return { floor, gasUsed: block.gasUsed, seenGas };
}

/** `samples` are the latest blocks', oldest first. */
export function forecastOf(view: View, samples: readonly Sample[]): Forecast {
  const { tip, full } = fillBlock(view, seenRatioOf(samples));
  const floors = samples.map((sample) => sample.floor).sort((a, b) => a - b);
  const usual = floors[Math.floor(floors.length * USUAL_QUANTILE)] ?? tip ?? FIRST_GUESS;
  return full && tip !== null && tip > usual ? { floor: tip, crowded: true } : { floor: usual, crowded: false };
}

/**
 * How much of the view's gas goes into one unit of a block's. Private transactions lower it, and gas limits set
 * above what is used raise it.
 */
function seenRatioOf(samples: readonly Sample[]): number {
  let seen = 0;
  let used = 0;
  for (const sample of samples) {
    seen += sample.seenGas;
    used += sample.gasUsed;
  }
  return used === 0 ? 1 : Math.max(seen / used, MIN_SEEN_RATIO);
}

/** Builds the next block from the view, and gives the last tip that went in. */
function fillBlock(view: View, seenRatio: number): { tip: number | null; full: boolean } {
  const { head } = view;
  let tip: number | null = null;
  if (head === null) return { tip, full: false };

  let room = head.gasLimit * seenRatio;
  let walked = 0;
  for (const { state } of view.walk('pending', 'highestTip')) {
    const offered = Number(effectiveTipOf(state.tx, head.nextBaseFee));
    if (offered <= 0 || ++walked > MAX_WALKED) break;
    if (view.blockerOf(state) !== null) continue;
    tip = offered;
    room -= state.tx.gas;
    if (room <= 0) break;
  }
  return { tip, full: room <= 0 };
}
