import { isRecord } from '../../common/json.js';
import type { Position } from '../../pool/index.js';
import { badInput } from '../errors.js';

/** Nodes that one walk remembers its place on. Past it the one visited longest ago is forgotten. */
const MAX_MARKS = 8;
const VERSION = 'p1.';
const MAX_LENGTH = 2048;

/** Where a walk stood on one run of one node. */
export interface Mark {
  readonly boot: string;
  readonly position: Position;
}

export interface PageCursor {
  /** The last row so far. */
  readonly hash: string;
  /** The latest first. */
  readonly marks: readonly Mark[];
}

export function formatPageCursor({ hash, marks }: PageCursor): string {
  return encodeCursor(VERSION, { hash, marks: marks.slice(0, MAX_MARKS) });
}

export function parsePageCursor(text: string, order: Position['order']): PageCursor {
  const cursor = decodeCursor(VERSION, text);
  if (!isPageCursor(cursor)) throw badInput("invalid cursor: `after` takes a page's `next`");
  if (cursor.marks.some(({ position }) => position.order !== order)) {
    throw badInput('invalid cursor: it is from a page in another order');
  }
  return cursor;
}

export function encodeCursor(version: string, value: object): string {
  return version + Buffer.from(JSON.stringify(value)).toString('base64url');
}

/** Null if it cannot be read. */
export function decodeCursor(version: string, text: string): unknown {
  if (!text.startsWith(version) || text.length > MAX_LENGTH) return null;
  try {
    return JSON.parse(Buffer.from(text.slice(version.length), 'base64url').toString());
  } catch {
    return null;
  }
}

function isPageCursor(value: unknown): value is PageCursor {
  if (!isRecord(value) || typeof value.hash !== 'string' || !Array.isArray(value.marks)) return false;
  return value.marks.length > 0 && value.marks.every(isMark);
}

function isMark(value: unknown): boolean {
  if (!isRecord(value) || typeof value.boot !== 'string' || !isRecord(value.position)) return false;
  const { order, at, tip, baseFee, serial } = value.position;
  return (order === 'highestTip' ? [tip, baseFee, serial] : [at, serial]).every(Number.isFinite);
}
