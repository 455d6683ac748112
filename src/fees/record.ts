import { isRecord } from '../common/json.js';
import { LEVELS, type Score } from './advice.js';
import { MAX_ROWS } from './block-series.js';
import type { PastFloor } from './forecast.js';
import { type Inclusions, MAX_WEIGHT } from './inclusion.js';

// What the fee advice keeps over a restart, and its form in fees.json.

/** A block of the chain that the record is of. */
export interface Anchor {
  readonly number: number;
  readonly hash: string;
}

/** Each list is oldest first. */
export interface FeeRecord {
  readonly anchors: readonly Anchor[];
  readonly floors: readonly PastFloor[];
  readonly scores: readonly Score[];
  readonly inclusions: readonly Inclusions[];
}

type Fields = Readonly<Record<string, unknown>>;

const HASH = /^0x[0-9a-f]{64}$/;
/** A tip is a 256-bit number. */
const MAX_TIP = 2 ** 256;

/** It keeps the oldest anchor and those 1, 2, 4, 8… from the end: enough to find about where a reorg began. */
export function fieldsOf(chainId: bigint, record: FeeRecord): Fields {
  const anchors = record.anchors.filter((_, i, all) => i === 0 || Number.isInteger(Math.log2(all.length - i)));
  return { chainId: String(chainId), ...record, anchors };
}

/** Throws if anything is amiss, since half a record would give wrong rates. */
export function readRecord(fields: Fields): FeeRecord {
  return {
    anchors: readRows(fields, 'anchors', (number, { hash }) =>
      typeof hash === 'string' && HASH.test(hash) ? { number, hash } : null,
    ),
    floors: readRows(fields, 'floors', (number, { floor, isNearlyEmpty, crowdedAt }) =>
      isTip(floor) && typeof isNearlyEmpty === 'boolean' && (crowdedAt === null || isTip(crowdedAt))
        ? { number, floor, isNearlyEmpty, crowdedAt }
        : null,
    ),
    scores: readRows(fields, 'scores', (number, { reached }) =>
      reached === null || isConfidence(reached) ? { number, reached } : null,
    ),
    inclusions: readRows(fields, 'inclusions', (number, { tried, mined }) =>
      isCounts(tried) && isCounts(mined) && mined.every((count, level) => count <= (tried[level] ?? 0))
        ? { number, tried, mined }
        : null,
    ),
  };
}

/** The part of the record that is of blocks up to `number`. */
export function recordUpTo({ anchors, floors, scores, inclusions }: FeeRecord, number: number): FeeRecord {
  const isKept = (row: { readonly number: number }): boolean => row.number <= number;
  return {
    anchors: anchors.filter(isKept),
    floors: floors.filter(isKept),
    scores: scores.filter(isKept),
    inclusions: inclusions.filter(isKept),
  };
}

function readRows<Row>(fields: Fields, name: string, read: (number: number, row: Fields) => Row | null): Row[] {
  const rows = fields[name];
  if (!Array.isArray(rows)) throw new Error(`it has no list of ${name}`);
  return rows.slice(-MAX_ROWS).map((json: unknown) => {
    const row = isRecord(json) && isCount(json.number) ? read(json.number, json) : null;
    if (row === null) throw new Error(`one of its ${name} is damaged`);
    return row;
  });
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

function isCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.length === LEVELS.length && value.every((n) => isCount(n) && n <= MAX_WEIGHT);
}

function isTip(value: unknown): value is number {
  return typeof value === 'number' && value >= 1 && value <= MAX_TIP;
}

function isConfidence(value: unknown): value is number {
  return LEVELS.some(({ confidence }) => confidence === value);
}
