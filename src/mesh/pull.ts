import type { Claims } from './claims.js';
import { RequestError } from './errors.js';
import type { VerifiedBatch } from './inbox.js';
import { ENTRIES_PER_MESSAGE } from './limits.js';
import type { Page } from './wire.js';

/** Several times the pages of the largest pool. A pull that goes on longer fails. */
const MAX_PAGES = 8192;

/**
 * One walk through a peer's holdings, beside its live gossip. It ends in exactly what the peer holds, given every
 * batch since it began: a batch overrules a page that may be older than it, and what neither names is gone.
 */
export class Pull {
  /** The next page's, or null for the first. */
  private cursor: number | null = null;
  hasAllPages = false;
  private pages = 0;
  /** What we had the peer down for, and it has not named again. The pool's bound on holdings bounds this. */
  private readonly unnamed = new Set<string>();
  /** Changed by a batch since the page was asked for. The gossip rate and the request's time-out bound this. */
  private changed: Set<string> | null = null;

  constructor(
    private readonly claims: Claims,
    readonly startedAt: number,
  ) {}

  /** Must end before the first page is asked for. */
  async prepare(): Promise<void> {
    for await (const hashes of this.claims.slices()) for (const hash of hashes) this.unnamed.add(hash);
  }

  overhear({ held, left }: VerifiedBatch): void {
    for (const { hash } of [...held, ...left]) {
      this.unnamed.delete(hash);
      this.changed?.add(hash);
    }
  }

  async readPage(ask: (cursor: number | null) => Promise<Page>): Promise<void> {
    if (++this.pages > MAX_PAGES) throw new RequestError(`its holdings take over ${MAX_PAGES} pages`);
    const changed = new Set<string>();
    this.changed = changed;
    const { held, next } = await ask(this.cursor);
    this.changed = null;
    for (const { hash } of held) this.unnamed.delete(hash);
    this.claims.hold(this.claims.read(held.filter(({ hash }) => !changed.has(hash))));
    this.cursor = next;
    this.hasAllPages = next === null;
  }

  /** After the last page: a slice of what the peer no longer holds. Empty once there is none. */
  takeGone(): string[] {
    const gone: string[] = [];
    for (const hash of this.unnamed) {
      this.unnamed.delete(hash);
      if (gone.push(hash) === ENTRIES_PER_MESSAGE) break;
    }
    return gone;
  }
}
