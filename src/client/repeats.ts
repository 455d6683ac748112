import type { EventKind, TxEvent } from './types.js';

/**
 * At least this many of the latest transactions are remembered, and at most twice as many: minutes of a busy chain,
 * where a change of node repeats seconds. An event of a forgotten one is passed on.
 */
export const TXS_REMEMBERED = 30_000;
/** More than a transaction's life takes, unless it keeps coming back. Its oldest id then goes. */
const IDS_PER_TX = 32;

/** Ends the id of a verdict that is told before its receipt. It is told again, with the receipt, under its usual id. */
const UNREAD = ':unread';

/** As much of an event as tells a repeat. */
export interface Told extends Pick<TxEvent, 'id' | 'kind'> {
  readonly tx: Pick<TxEvent['tx'], 'hash' | 'pool' | 'dropReason' | 'replacedBy'> & {
    readonly inclusion: { readonly blockHash: string } | null;
  };
}

interface Story {
  readonly ids: readonly string[];
  /** The last that was passed on. */
  readonly verdict: string;
}

/** Discards what a stream tells twice after a change of node: an id, or the present verdict under a new id. */
export class Repeats {
  #newer = new Map<string, Story>();
  #older = new Map<string, Story>();

  /** True if the event is to be passed on. */
  admit({ id, kind, tx }: Told): boolean {
    const story = this.#newer.get(tx.hash) ?? this.#older.get(tx.hash);
    const isUnread = id.endsWith(UNREAD);
    if (story?.ids.includes(id) || (isUnread && story?.ids.includes(id.slice(0, -UNREAD.length)))) return false;
    // A node that was late with a receipt tells CONFIRMED with it, though another may have told FINALIZED already.
    if (kind === 'CONFIRMED' && story?.verdict === verdictOf('FINALIZED', tx)) return false;

    if (this.#newer.size >= TXS_REMEMBERED) {
      this.#older = this.#newer;
      this.#newer = new Map();
    }
    const whole = verdictOf(kind, tx);
    // The receipt is news after a verdict without it, but not the other way round.
    const verdict = isUnread && whole !== story?.verdict ? whole + UNREAD : whole;
    this.#newer.set(tx.hash, { ids: [...(story?.ids ?? []), id].slice(-IDS_PER_TX), verdict });
    return verdict !== story?.verdict;
  }
}

function verdictOf(kind: EventKind, { pool, inclusion, dropReason, replacedBy }: Told['tx']): string {
  return [kind, pool, inclusion?.blockHash, dropReason, replacedBy].join();
}

const UNMINED: readonly EventKind[] = ['QUEUED', 'PENDING', 'REPLACED', 'DROPPED', 'EVICTED'];

/** The kinds wanted, and those that can come between two equal verdicts of them, without which news looks a repeat. */
export function kindsToFollow(wanted: readonly EventKind[]): EventKind[] {
  const kinds = new Set(wanted).add('REORGED');
  if (wanted.includes('REORGED')) kinds.add('CONFIRMED');
  if (wanted.some((kind) => UNMINED.includes(kind))) for (const kind of UNMINED) kinds.add(kind);
  return [...kinds];
}
