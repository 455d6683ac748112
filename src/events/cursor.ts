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
  /** Every FINALIZED up to this block, or -1, has been told. */
  readonly finalized: number;
  /** The node's `boot` in the mesh, or 0 without one. Below 2^48. */
  readonly boot: number;
  /** In a mesh, the gossip batch that a peer must have heard in order to know all that was told. */
  readonly batch: number;
  /** Without a mesh, since when the node has known of a transaction that nobody holds, or 0. */
  readonly unheldSince: number;
}

/** A place in one node's event log, with enough about the moment for another node to find its own. */
export interface Cursor {
  /** Names one run of one node. `seq` means nothing in any other. */
  readonly boot: string;
  readonly seq: number;
  readonly time: number;
  /** The last block whose events all lie before this place, or -1. */
  readonly head: number;
}

export class CursorError extends Error {
  override readonly name = 'CursorError';

  constructor(
    readonly fault: 'malformed' | 'expired',
    message: string,
  ) {
    super(message);
  }
}

const FORMAT = /^e1\.([0-9a-f]{12})\.(\d{1,15})\.(\d{1,15})\.(-1|\d{1,15})$/;

export function formatCursor({ boot, seq, time, head }: Cursor): string {
  return `e1.${boot}.${seq}.${time}.${head}`;
}

export function parseCursor(text: string): Cursor {
  const [, boot, seq, time, head] = FORMAT.exec(text) ?? [];
  if (boot === undefined)
    throw new CursorError('malformed', 'invalid cursor: it is not from an event or `eventCursor`');
  return { boot, seq: Number(seq), time: Number(time), head: Number(head) };
}
