import { isRecord } from '../common/json.js';

/** How far a webhook has got in the log. All before this is delivered, or is in its outbox. */
export interface Place {
  /** Null if it is to begin at `since`, on whichever node sends it. */
  readonly cursor: string | null;
  /** When it was made, or the time that it was rewound to. Nothing earlier is owed to it. */
  readonly since: number;
  /** The time of a block that it knows to be final, so that no earlier one can owe it an event. Zero if there is none. */
  readonly blockTime: number;
}

/** What a sender saves for the next one, and for every node to report. It is stored as JSON, in format 1. */
export interface Progress extends Place {
  /** Null until a node that follows a chain has had it. */
  readonly chainId: string | null;
  /** Since when the nodes have refused its cursor. */
  readonly refusedAt: number | null;
  /** The revision whose receiver answered 410. */
  readonly goneAt: number | null;
  /** The time of the oldest event that is still to be delivered. */
  readonly oldestAt: number | null;
  readonly error: string | null;
  /** The latest gap, in words, and when it was found. */
  readonly loss: string | null;
  readonly lossAt: number | null;
}

export function firstProgress(place: Place, chainId: string | null): Progress {
  return { ...place, chainId, refusedAt: null, goneAt: null, oldestAt: null, error: null, loss: null, lossAt: null };
}

export const formatProgress = (progress: Progress): string => JSON.stringify(progress);

/** What cannot be read is as if the webhook had got nowhere, which its receiver is then told as a gap. */
export function parseProgress(text: string): Progress {
  const fields = recordIn(text);
  const number = (name: string) => (typeof fields[name] === 'number' ? fields[name] : null);
  const string = (name: string) => (typeof fields[name] === 'string' ? fields[name] : null);
  return {
    cursor: string('cursor'),
    since: number('since') ?? 0,
    blockTime: number('blockTime') ?? 0,
    chainId: string('chainId'),
    refusedAt: number('refusedAt'),
    goneAt: number('goneAt'),
    oldestAt: number('oldestAt'),
    error: string('error'),
    loss: string('loss'),
    lossAt: number('lossAt'),
  };
}

function recordIn(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}
