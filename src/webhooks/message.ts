import { randomUUID } from 'node:crypto';
import { formatTime } from '../common/formats.js';
import type { PublicEvent, TxRow } from '../events/index.js';

/** Messages with one subject are delivered in order. That of an event is its transaction's hash. */
export const GAP = 'gap';
/** Past this, a gap names none. */
const MAX_HASHES = 1000;

export interface Message {
  readonly id: string;
  readonly subject: string;
  readonly at: number;
  readonly body: string;
}

/** A time in which events may have been lost. */
export interface Gap {
  readonly from: number;
  readonly to: number;
  readonly reason: string;
  /** Empty if it is not known which transactions they were of. */
  readonly hashes: readonly string[];
}

/** The fields are those that the client library selects. */
export function messageOfEvent({ id, cursor, kind, at, replacement, matched, tx }: PublicEvent): Message {
  const data = { id, cursor, kind, at, replacement, matched, tx: fieldsOf(tx) };
  const body = JSON.stringify({ type: `transaction.${kind.toLowerCase()}`, timestamp: at, data });
  return { id, subject: tx.hash, at: Date.parse(at), body };
}

function fieldsOf(tx: TxRow): Partial<TxRow> {
  const { hash, from, to, nonce, type, value, gas, input, selector } = tx;
  const { maxFeePerGas, maxPriorityFeePerGas, effectiveTip, pool, pendingFor, queuedFor, firstSeenAt } = tx;
  const { recorded, sightings, blocker, replaces, replacedBy, dropReason, inclusion, transfers } = tx;
  return {
    ...{ hash, from, to, nonce, type, value, gas, input, selector },
    ...{ maxFeePerGas, maxPriorityFeePerGas, effectiveTip, pool, pendingFor, queuedFor, firstSeenAt },
    ...{ recorded, sightings, blocker, replaces, replacedBy, dropReason, inclusion, transfers },
  };
}

/** An event's id has its kind after its hash. */
export const kindOf = ({ id, subject }: Message): string => (subject === GAP ? GAP : (id.split(':')[1] ?? ''));

/** The time of its event, or of its block if that is earlier, which is where a look at the chain finds it. */
export function earliestTimeOf({ at, body }: Message): number {
  const { tx }: { tx?: Pick<TxRow, 'inclusion'> } = JSON.parse(body).data;
  return Math.min(at, Date.parse(tx?.inclusion?.time ?? '') || at);
}

export function messageOfGap({ from, to, reason, hashes }: Gap, now: number): Message {
  const data = { from: formatTime(from), to: formatTime(to), reason, hashes: hashes.length > MAX_HASHES ? [] : hashes };
  const body = JSON.stringify({ type: GAP, timestamp: formatTime(now), data });
  return { id: `${GAP}:${randomUUID()}`, subject: GAP, at: now, body };
}

/** One gap that covers both this one and that of a message. */
export function widen(gap: Gap, { body }: Message): Gap {
  const { from, to, reason, hashes }: { from: string; to: string; reason: string; hashes: string[] } =
    JSON.parse(body).data;
  const areKnown = hashes.length > 0 && gap.hashes.length > 0;
  return {
    from: Math.min(gap.from, Date.parse(from)),
    to: Math.max(gap.to, Date.parse(to)),
    // The one that names no transactions asks more of the receiver.
    reason: hashes.length === 0 && gap.hashes.length > 0 ? reason : gap.reason,
    hashes: areKnown ? [...new Set([...hashes, ...gap.hashes])] : [],
  };
}

/** How the outbox is stored, in format 1. */
export const formatMessage = ({ id, subject, at, body }: Message): string => `${id} ${subject} ${at}\n${body}`;

export function parseMessage(text: string): Message | null {
  const [head, id, subject, at] = /^(\S+) (\S+) (\d+)\n/.exec(text) ?? [];
  if (head === undefined || id === undefined || subject === undefined) return null;
  return { id, subject, at: Number(at), body: text.slice(head.length) };
}
