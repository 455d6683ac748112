import { badInput } from '../errors.js';
import { isRecord } from './arguments.js';
import { decodeCursor, encodeCursor } from './page-cursor.js';

const VERSION = 'h1.';
/** Stores that one walk remembers its place in. Past it the one read longest ago is forgotten. */
const MAX_PLACES = 20;
/** How much later than one node another may have learned of the same thing. */
const OVERLAP = 5000;

/** A `HistoryReader`'s id, and the `before` of its next page. */
type Place = readonly [reader: string, before: number];

/** Where a walk through `history` stands. */
export interface HistoryCursor {
  /** Every later event has been given. Null until a page has had one. */
  readonly time: number | null;
  readonly places: readonly Place[];
}

export const START: HistoryCursor = { time: null, places: [] };

/**
 * A store that is new to the walk goes on by time. After that it keeps its own place, so a walk that alternates among
 * nodes still ends, even where more events share one time than a page holds.
 */
export function boundsIn(reader: string, { time, places }: HistoryCursor, until: number | null) {
  const before = places.find(([id]) => id === reader)?.[1] ?? null;
  return { before, until: before !== null || time === null ? until : Math.min(time + OVERLAP, until ?? Infinity) };
}

export function formatHistoryCursor(previous: HistoryCursor, place: Place, lastTime: number | undefined): string {
  const time = lastTime === undefined ? previous.time : Math.min(lastTime, previous.time ?? lastTime);
  const places = [place, ...previous.places.filter(([id]) => id !== place[0])].slice(0, MAX_PLACES);
  return encodeCursor(VERSION, { time, places });
}

export function parseHistoryCursor(text: string): HistoryCursor {
  const cursor = decodeCursor(VERSION, text);
  if (!isHistoryCursor(cursor)) throw badInput('invalid cursor: `after` takes the `next` of a page of `history`');
  return cursor;
}

function isHistoryCursor(value: unknown): value is HistoryCursor {
  if (!isRecord(value) || !Array.isArray(value.places)) return false;
  const isPlace = (place: unknown) =>
    Array.isArray(place) && typeof place[0] === 'string' && Number.isSafeInteger(place[1]);
  return (value.time === null || Number.isFinite(value.time)) && value.places.every(isPlace);
}
