export interface SourceVersion {
  readonly boot: number;
  readonly version: number;
}

/** How a node stood when it told an event. The events of one input share one. */
export interface Mark {
  /** Twelve hex digits that name one run of one node. */
  readonly run: string;
  /** By the node's clock, which can be set back. */
  readonly time: number;
  /** The latest block that the events so far speak of, or -1, and its hash, or '' if that is not known. */
  readonly block: number;
  readonly blockHash: string;
  /** `applying` and `undoing` are among the events that tell of that block's coming, or of its loss. */
  readonly phase: 'after' | 'applying' | 'undoing';
  /** The highest final block, or -1. In a cursor, no FINALIZED up to it is still owed. */
  readonly finalized: number;
  /** The node's `boot` in the mesh, or 0 without one. Below 2^48. */
  readonly boot: number;
  /** In a mesh, the version of the node's gossip that a peer must have heard in order to know all that was told. */
  readonly batch: number;
  /** How far the node had taken each peer's gossip. History does not keep it: it matters only for a short while. */
  readonly sources?: readonly SourceVersion[];
  /** Without a mesh, since when the node has known of a transaction that nobody holds, or 0. */
  readonly unheldSince: number;
  /** The lowest block of which a receipt was still to come. */
  readonly unread?: number;
}

/** A place in one node's event log, with enough about the moment for another node to find its own. */
export interface Cursor extends Mark {
  /** It means something only to the node that made this run. */
  readonly seq: number;
  /** It is among the FINALIZED events of the block above `finalized`. */
  readonly isFinalizing?: boolean;
  /** While `applying`, its place in the block, as block-stop.ts gives it. */
  readonly stop?: number;
}

/** One cursor, or several while a node is taking a subscriber over: where it came from, and how far it has got since. */
export type Cursors = readonly [Cursor, ...Cursor[]];

export class CursorError extends Error {
  override readonly name = 'CursorError';

  constructor(
    /** `behind` is a reader that was too slow for the log, and `unavailable` a node that follows no chain. */
    readonly fault: 'malformed' | 'expired' | 'behind' | 'unavailable',
    message: string,
  ) {
    super(message);
  }
}

export const expired = (why: string): CursorError => new CursorError('expired', `cursor expired: ${why}`);

export const MAX_CURSORS = 4;
/** In a larger mesh a cursor names only so many. */
export const MAX_SOURCES = 16;
const PHASES = ['after', 'applying', 'undoing'] as const;
const E1 = /^e1\.([0-9a-f]{12})\.(\d{1,15})\.(\d{1,15})\.(-1|\d{1,15})$/;
/** A run, a block's hash, a phase (plus 3 if finalizing), and in base 36 any stop, any unread block, seven numbers and two for each source. */
const E2 =
  /^e2\.([0-9a-f]{12})\.([\w-]{43}|)\.([0-5])(?:-([0-9a-z]{1,10}))?(?:_([0-9a-z]{1,10}))?((?:\.(?:-1|[0-9a-z]{1,10})){7}(?:\.[0-9a-z]{1,11}\.[0-9a-z]{1,11}){0,16})$/;

export function formatCursor(cursor: Cursor): string {
  const { run, blockHash, phase, seq, time, block, finalized, boot, batch, unheldSince, sources = [] } = cursor;
  const versions = sources.flatMap((source) => [source.boot, source.version]);
  const hash = Buffer.from(blockHash.slice(2), 'hex').toString('base64url');
  const numbers = [seq, time, block, finalized, boot, batch, unheldSince, ...versions].map((n) =>
    Math.floor(n).toString(36),
  );
  const step = PHASES.indexOf(phase) + (cursor.isFinalizing ? PHASES.length : 0);
  const stop = cursor.stop === undefined ? '' : `-${cursor.stop.toString(36)}`;
  const unread = cursor.unread === undefined ? '' : `_${cursor.unread.toString(36)}`;
  return `e2.${run}.${hash}.${step}${stop}${unread}.${numbers.join('.')}`;
}

export function formatCursors(cursors: readonly Cursor[]): string {
  return cursors.map(formatCursor).join('~');
}

export function parseCursors(text: string): Cursors {
  const [first = '', ...rest] = text.split('~', MAX_CURSORS + 1);
  if (rest.length >= MAX_CURSORS) throw malformed();
  return [parseCursor(first), ...rest.map(parseCursor)];
}

/** Where its reader was before any handover that is under way. Null if it is no cursor. */
export function originOf(text: string): Cursor | null {
  try {
    return parseCursors(text)[0];
  } catch {
    return null;
  }
}

function parseCursor(text: string): Cursor {
  const [, run, hash, step, stop, unread, numbers] = E2.exec(text) ?? [];
  if (run === undefined || numbers === undefined) return parseFirstVersion(text);
  const [seq = 0, time = 0, block = -1, finalized = -1, boot = 0, batch = 0, unheldSince = 0, ...rest] = numbers
    .slice(1)
    .split('.')
    .map((digits) => Number.parseInt(digits, 36));
  if (seq < 0) throw malformed();
  const blockHash = hash ? `0x${Buffer.from(hash, 'base64url').toString('hex')}` : '';
  const mark = { run, time, block, blockHash, phase: PHASES[Number(step) % PHASES.length] ?? 'after', finalized };
  const sources = rest.flatMap((source, at) => (at % 2 === 0 ? { boot: source, version: rest[at + 1] ?? 0 } : []));
  const finalizing = Number(step) >= PHASES.length && { isFinalizing: true };
  const stopped = stop !== undefined && { stop: Number.parseInt(stop, 36) };
  const awaiting = unread !== undefined && { unread: Number.parseInt(unread, 36) };
  return { ...mark, seq, boot, batch, unheldSince, sources, ...finalizing, ...stopped, ...awaiting };
}

/** It names no block's hash and nothing of finality or gossip. */
function parseFirstVersion(text: string): Cursor {
  const [, run, seq, time, block] = E1.exec(text) ?? [];
  if (run === undefined) throw malformed();
  const unknown = { blockHash: '', phase: 'after', finalized: -1, boot: 0, batch: 0, unheldSince: 0 } as const;
  return { ...unknown, run, seq: Number(seq), time: Number(time), block: Number(block) };
}

function malformed(): CursorError {
  return new CursorError('malformed', 'invalid cursor: it is not from an event or `eventCursor`');
}
