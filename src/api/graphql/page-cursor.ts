import type { Position } from '../../pool/index.js';
import { badInput } from '../errors.js';
import { isRecord } from './arguments.js';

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
  return VERSION + Buffer.from(JSON.stringify({ hash, marks: marks.slice(0, MAX_MARKS) })).toString('base64url');
}

export function parsePageCursor(text: string, order: Position['order']): PageCursor {
  const cursor = text.startsWith(VERSION) && text.length <= MAX_LENGTH ? decode(text.slice(VERSION.length)) : null;
  if (!isPageCursor(cursor)) throw badInput("invalid cursor: `after` takes a page's `next`");
  if (cursor.marks.some(({ position }) => position.order !== order)) {
    throw badInput('invalid cursor: it is from a page in another order');
  }
  return cursor;
}

function decode(text: string): unknown {
  try {
    return JSON.parse(Buffer.from(text, 'base64url').toString());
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
