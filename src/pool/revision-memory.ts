import { REVISIONS_KEPT } from './limits.js';
import type { Revision } from './types.js';

/** The revisions of transactions that the pool does not have, so that one that comes again gets ids of its own. */
export class RevisionMemory {
  /** Apart, so that a peer's notes cannot push out what we told ourselves. */
  private readonly told = new Map<string, Revision>();
  private readonly heard = new Map<string, Revision>();

  get(hash: string): Revision | undefined {
    return this.told.get(hash) ?? this.heard.get(hash);
  }

  set(hash: string, revision: Revision): void {
    (revision.lap < 0 ? this.heard : this.told).set(hash, revision);
  }

  take(hash: string): Revision | null {
    const revision = this.get(hash);
    if (revision === undefined) return null;
    this.told.delete(hash);
    this.heard.delete(hash);
    return revision;
  }

  *entries(): Generator<[string, Revision], void> {
    yield* this.told;
    yield* this.heard;
  }

  expire(): void {
    for (const revisions of [this.told, this.heard]) {
      for (const hash of revisions.keys()) {
        if (revisions.size <= REVISIONS_KEPT) break;
        revisions.delete(hash);
      }
    }
  }
}
