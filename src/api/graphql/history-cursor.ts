import { isRecord } from '../../common/json.js';
import { badInput } from '../errors.js';
import { decodeCursor, encodeCursor } from './page-cursor.js';

const VERSION = 'h1.';
/** Stores that one walk remembers its place in. Past it the one read longest ago is forgotten. */
const MAX_PLACES = 20;

/** A `HistoryReader`'s id, and the `before` of its next page. */
type Place = readonly [reader: string, before: number];

/** Where a walk through `history` stands. */
export interface HistoryCursor {
  readonly places: readonly Place[];
}

export const START: HistoryCursor = { places: [] };

/**
 * Null for a store that is new to the walk, which then starts from its newest event. It cannot go on by time, since a
 * node that was down or behind has the same events under later times.
 */
export function placeIn(reader: string, { places }: HistoryCursor): number | null {
  return places.find(([id]) => id === reader)?.[1] ?? null;
}

export function formatHistoryCursor(previous: HistoryCursor, place: Place): string {
  const places = [place, ...previous.places.filter(([id]) => id !== place[0])].slice(0, MAX_PLACES);
  return encodeCursor(VERSION, { places });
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
  return value.places.every(isPlace);
}
