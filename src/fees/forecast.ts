import type { ProjectedBlock } from '../blocks/index.js';
import { BlockSeries } from './block-series.js';
import { type BlockFloor, floorOfBids } from './floor.js';

/** The usual floor is the median of so many. Fewer make it jumpy, and the advice dearer. */
const USUAL_BLOCKS = 40;
/** Fewer would not reach the 99th percentile, and more would remember a market that has gone. */
const ERRORS_USED = 200;
/** So many past blocks teach all that blocks alone can. */
export const BLOCKS_TO_LEARN = USUAL_BLOCKS + ERRORS_USED;
/** After so many blocks in a row with no floor, the market before them has gone. */
const QUIET_BLOCKS = 20;
/** For a chain on which no tip has been seen yet: 1 gwei. */
const FIRST_GUESS = 1e9;

/** A guess at the next block's floor. */
export interface Forecast {
  readonly floor: number;
  /** The view would fill the block above the usual floor. Errors are of another size then, so they are kept apart. */
  readonly isCrowded: boolean;
}

/** What past blocks say of a forecast. */
export interface Evidence {
  /** Of the latest forecasts of its kind, what each block asked for over its forecast, in rising order. */
  readonly errors: readonly number[];
  /** Of the latest blocks, or 0 if there is none. */
  readonly highestFloor: number;
}

export interface PastFloor extends BlockFloor {
  /** The forecast for this block, if it was a crowded one. Any other follows from the floors before it. */
  readonly crowdedAt: number | null;
}

/** The tip that a block asked for. A nearly empty one had room at the forecast, whatever its few senders chose to pay. */
export function askedBy({ floor, isNearlyEmpty }: BlockFloor, forecast: number): number {
  return isNearlyEmpty ? Math.min(floor, forecast) : floor;
}

/** Forecasts the next floor from past ones and from the projection, and knows how wrong such forecasts have been. */
export class Forecaster {
  readonly #floors = new BlockSeries<PastFloor>();
  /** Worked out when first needed, so that reading a block costs the same however many are kept. */
  #errors = new WeakMap<PastFloor, number>();

  get floors(): readonly PastFloor[] {
    return this.#floors.rows;
  }

  add(floor: PastFloor): void {
    this.#floors.add(floor);
  }

  merge(floors: readonly PastFloor[]): void {
    this.#floors.merge(floors);
    this.#errors = new WeakMap();
  }

  forgetAbove(number: number): void {
    this.#floors.forgetAbove(number);
  }

  /** Of block `number`, which `next` is the projection of. */
  forecast(number: number, next: ProjectedBlock | undefined): Forecast {
    const { floors } = this;
    // A quiet chain has room for any tip that it has been seen to take.
    const first = this.#marketBegins(floors.length, number);
    const isQuiet = first > 0 && floors.slice(first).every(({ isNearlyEmpty }) => isNearlyEmpty);
    const usual = isQuiet ? Math.min(...floors.map(({ floor }) => floor)) : this.#usualBefore(floors.length, number);
    const projected = next?.isFull ? floorOfBids(next.txs) : null;
    if (projected !== null && projected > (usual ?? 0)) return { floor: projected, isCrowded: true };
    return { floor: usual ?? FIRST_GUESS, isCrowded: false };
  }

  evidenceFor(number: number, { isCrowded }: Forecast): Evidence {
    const errors: number[] = [];
    const first = this.#marketBegins(this.floors.length, number);
    for (let index = this.floors.length - 1; index >= first && errors.length < ERRORS_USED; index--) {
      const past = this.floors[index];
      if (past === undefined || (past.crowdedAt !== null) !== isCrowded) continue;
      const error = this.#errors.get(past) ?? this.#measure(past, index);
      if (error !== null) errors.push(error);
    }
    const latest = this.floors.slice(Math.max(first, this.floors.length - BLOCKS_TO_LEARN));
    const highestFloor = Math.max(0, ...latest.map(({ floor }) => floor));
    return { errors: errors.sort((a, b) => a - b), highestFloor };
  }

  #measure(past: PastFloor, index: number): number | null {
    const forecast = past.crowdedAt ?? this.#usualBefore(index, past.number);
    if (forecast === null) return null;
    const error = askedBy(past, forecast) / forecast;
    this.#errors.set(past, error);
    return error;
  }

  /** Of the floors before `index`, the first that no quiet spell parts from block `number`. */
  #marketBegins(index: number, number: number): number {
    let later = number;
    for (let first = index; first > 0; first--) {
      const past = this.floors[first - 1];
      if (past === undefined || later - past.number > QUIET_BLOCKS) return first;
      later = past.number;
    }
    return 0;
  }

  #usualBefore(index: number, number: number): number | null {
    const first = Math.max(index - USUAL_BLOCKS, this.#marketBegins(index, number));
    const floors = this.floors.slice(first, index).map(({ floor }) => floor);
    return floors.sort((a, b) => a - b)[floors.length >> 1] ?? null;
  }
}
