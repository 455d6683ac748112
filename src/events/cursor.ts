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
