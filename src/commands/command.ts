import type { Readable, Writable } from 'node:stream';
import type { Invocation } from '../config/index.js';
import type { Paint } from '../ops/terminal.js';

export interface Context extends Invocation {
  /** Opened only by a command that reads it. */
  readonly stdin: () => Readable;
  readonly stdout: Writable & { readonly isTTY?: boolean };
  readonly stderr: Writable & { readonly isTTY?: boolean };
  readonly paint: Paint;
  /** Aborts on SIGTERM or SIGINT. */
  readonly signal: AbortSignal;
}

/** Returns the exit status. What it throws is shown as one line. */
export type Command = (context: Context) => Promise<number>;
