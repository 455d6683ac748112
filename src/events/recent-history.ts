import { randomBytes } from 'node:crypto';
import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { isPublic, type SavedTx } from '../pool/index.js';
import type { Events } from './events.js';
import { passesEvent } from './filter.js';
import { RecentIndex } from './recent-index.js';
import type { LoggedEvent } from './ring.js';
import type { HistoryPage, HistoryQuery, HistoryReader } from './store.js';

/** Events that a page looks at in all, and between two turns of the event loop. */
const PAGE_REACH = 32_768;
const SLICE = 512;

/** The log in memory as a history, for a node that has none on disk. It reaches back to `events.keptSince`. */
export class RecentHistory implements HistoryReader {
  readonly id = randomBytes(6).toString('hex');
  private readonly index: RecentIndex;

  constructor(private readonly events: Pick<Events, 'newestFirst' | 'keptSince'>) {
    this.index = new RecentIndex(events);
  }

  async tx(hash: string): Promise<SavedTx | null> {
    const last = (await this.index.ofHash(hash)).at(-1);
    return last === undefined ? null : savedAt(last);
  }

  async slot(from: string, nonce: number): Promise<SavedTx[]> {
    const entries = await this.index.ofSlot(from, nonce);
    const latest = new Map(entries.map((entry) => [entry.event.state.tx.hash, savedAt(entry)]));
    const rank = ({ state }: SavedTx) => (state.status === 'confirmed' ? 0 : 1);
    return [...latest.values()].sort((a, b) => rank(a) - rank(b));
  }

  async eventsOf(hash: string): Promise<LoggedEvent[]> {
    return (await this.index.ofHash(hash)).filter(({ event }) => isPublic(event.kind));
  }

  async page(query: HistoryQuery): Promise<HistoryPage> {
    const entries: LoggedEvent[] = [];
    let examined = 0;
    let next: number | null = null;
    for (const entry of this.events.newestFirst(query.before ?? Infinity)) {
      const isWanted = matches(query, entry);
      if (++examined > PAGE_REACH || (isWanted && entries.length === query.first)) {
        next = entry.seq + 1;
        break;
      }
      if (isWanted) entries.push(entry);
      if (examined % SLICE === 0) await yieldToLoop();
    }
    return { entries, next, keptSince: this.events.keptSince };
  }
}

function savedAt({ event }: LoggedEvent): SavedTx {
  return { state: event.state, evicted: event.kind === 'EVICTED' };
}

function matches({ filter, kinds, since, until }: HistoryQuery, { event }: LoggedEvent): boolean {
  const { kind, at } = event;
  if (!(kinds?.has(kind) ?? isPublic(kind))) return false;
  return at >= (since ?? at) && at <= (until ?? at) && passesEvent(filter, event);
}
