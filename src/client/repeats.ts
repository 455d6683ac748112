import type { EventKind, TxEvent } from './types.js';

/**
 * At least this many of the latest transactions are remembered, and at most twice as many: minutes of a busy chain,
 * where a change of node repeats seconds. An event of a forgotten one is passed on.
 */
export const TXS_REMEMBERED = 30_000;
/** More than a transaction's life takes, unless it keeps coming back. Its oldest id then goes. */
const IDS_PER_TX = 16;

const IN_POOL: readonly EventKind[] = ['QUEUED', 'PENDING', 'REPLACED', 'EVICTED'];

/** What has been passed on about one transaction. `kind`, `at` and `connection` are the latest event's. */
interface Story {
  readonly ids: readonly string[];
  readonly kind: EventKind;
  readonly at: number;
  readonly connection: number;
}

/**
 * Splices the event streams of successive connections into one. A new node first retells what the last one told, in
 * its own words if it saw things in another order. Once it has added to a transaction's story, the rest is news.
 */
export class Repeats {
  #newer = new Map<string, Story>();
  #older = new Map<string, Story>();

  /** True if the event is to be passed on, in which case it is remembered. */
  admit(event: TxEvent, connection: number): boolean {
    const { hash } = event.tx;
    const story = this.#newer.get(hash) ?? this.#older.get(hash);
    const at = Date.parse(event.at);
    if (story !== undefined && !isNews(event, at, story, connection)) return false;

    if (this.#newer.size >= TXS_REMEMBERED) {
      this.#older = this.#newer;
      this.#newer = new Map();
    }
    const ids = [...(story?.ids ?? []), event.id].slice(-IDS_PER_TX);
    this.#newer.set(hash, { ids, kind: event.kind, at, connection });
    return true;
  }
}

function isNews(event: TxEvent, at: number, story: Story, connection: number): boolean {
  if (story.connection === connection) return true;
  if (!story.ids.includes(event.id)) return !isOvertaken(event, at, story);
  // An id can come twice: a block may return to the chain, and one node's first drop may follow another's.
  return at > story.at && isVerdictOn(story, event.kind);
}

function isVerdictOn(story: Story, kind: EventKind): boolean {
  if (kind === 'REORGED') return story.kind === 'CONFIRMED';
  return (kind === 'CONFIRMED' || kind === 'DROPPED') && (story.kind === 'REORGED' || IN_POOL.includes(story.kind));
}

/** A step that the last node never reported, from a node that has not yet got as far in the story. */
function isOvertaken({ kind, tx }: TxEvent, at: number, story: Story): boolean {
  const earlier = at <= story.at;
  switch (story.kind) {
    case 'CONFIRMED':
    case 'FINALIZED':
      return IN_POOL.includes(kind) || (kind === 'DROPPED' && earlier && tx.replacedBy === null);
    case 'DROPPED':
      return kind === 'REPLACED' || kind === 'EVICTED' || (IN_POOL.includes(kind) && earlier);
    case 'PENDING':
    case 'REPLACED':
      return kind === 'QUEUED' && tx.pendingFor === '0 s';
    default:
      return false;
  }
}
