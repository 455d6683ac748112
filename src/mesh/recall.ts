import type { HeardBoot } from '../common/heard.js';
import type { Pool } from '../pool/index.js';
import { RequestError, WireError } from './errors.js';
import type { Heard } from './heard.js';
import { ENTRIES_PER_MESSAGE } from './limits.js';
import type { Surroundings } from './surroundings.js';
import type { Verifier } from './verifier.js';
import type { Left, Message, Request, VersionedNote } from './wire.js';

/** Several times the pages of the largest pool. A recall that goes on longer fails. */
const MAX_PAGES = 4096;
/** Bodies waiting to be fetched. With more, the whole recall is made again. */
const MAX_MISSING = 16_384;
/** A walk leaves out what the peer takes our sources to hold. Once gossip has put that right, it is made once more. */
const CHECK_AFTER = 10_000;

export interface RecallContext {
  readonly pool: Pool;
  readonly surroundings: Surroundings;
  readonly verifier: Verifier;
  readonly heard: Heard;
  /** The boots of the peers that we hear for ourselves. */
  sources(): number[];
  runningTime(): number;
}

type Ask = (request: Request) => Promise<Message | null>;

interface Walk {
  readonly sources: readonly number[];
  readonly isCheck: boolean;
  cursor: number | null;
  pages: number;
  /** What the peer had heard when the walk began, which we will know too once it ends. */
  vouched: readonly HeardBoot[];
  hasAllPages: boolean;
}

/**
 * Keeps up with what one boot of a peer has told its subscribers: its notes, and the transactions that it knows and
 * nobody holds. Gossip brings the changes, and a walk through all of it follows each pull.
 */
export class Recall {
  /** A walk must begin after this moment. */
  isOwed = true;
  private walk: Walk | null = null;
  private checkAt = Infinity;
  private readonly missing = new Set<string>();

  constructor(
    private readonly peer: string,
    private readonly boot: number,
    private readonly context: RecallContext,
  ) {}

  get isDone(): boolean {
    return !this.isOwed && (this.walk?.isCheck ?? true) && this.missing.size === 0;
  }

  get needsPage(): boolean {
    return this.walk === null ? this.isOwed || this.context.runningTime() >= this.checkAt : !this.walk.hasAllPages;
  }

  get needsBodies(): boolean {
    return this.missing.size > 0;
  }

  /** Call before the holdings that came with them are applied, and give the result to `want` after. */
  hear(notes: readonly VersionedNote[]): string[] {
    if (notes.length === 0) return [];
    this.context.heard.note(this.boot, notes);
    return this.context.pool.cluster.hear(notes, this.context.surroundings.now());
  }

  /** Those that the peer is letting go before we have had their bodies. Call before they are withdrawn. */
  unfetched(left: readonly Left[]): string[] {
    const { peer } = this;
    const { pool } = this.context;
    return left.map(({ hash }) => hash).filter((hash) => pool.cluster.lacks(hash, peer) && pool.holds(peer, hash));
  }

  want(hashes: readonly string[]): void {
    for (const hash of hashes) {
      if (!this.context.pool.cluster.lacks(hash)) continue;
      if (this.missing.size < MAX_MISSING) this.missing.add(hash);
      else this.isOwed = true;
    }
  }

  async readPage(ask: Ask): Promise<void> {
    const walk = this.walk ?? this.beginWalk();
    try {
      if (++walk.pages > MAX_PAGES) throw new RequestError(`what it has told takes over ${MAX_PAGES} pages`);
      const { cursor, sources } = walk;
      const oldest = this.context.pool.cluster.recallsFrom;
      const answer = await ask({ kind: 'get-told', cursor, sources, oldest });
      if (answer?.kind !== 'told' || answer.boot !== this.boot) throw new RequestError('it broke off a recall');
      const { notes, unheld, heard, next } = answer;
      if (walk.cursor === null) walk.vouched = heard;
      this.hear(notes);
      this.want(unheld);
      walk.cursor = next;
      walk.hasAllPages = next === null;
      this.finish();
    } catch (error) {
      this.walk = null;
      this.isOwed ||= !walk.isCheck;
      throw error;
    }
  }

  async fetchBodies(ask: Ask): Promise<void> {
    for (const hash of this.missing) if (!this.context.pool.cluster.lacks(hash)) this.missing.delete(hash);
    const hashes = [...this.missing].slice(0, ENTRIES_PER_MESSAGE);
    if (hashes.length > 0) {
      const answer = await ask({ kind: 'get-told-bodies', hashes });
      if (answer?.kind !== 'bodies') throw new RequestError('it refused to send bodies');
      const { bodies, covered } = answer;
      const { txs, forged } = await this.context.verifier.verify(bodies.filter(({ hash }) => this.missing.has(hash)));
      const [reason] = forged.values();
      if (reason !== undefined) throw new WireError(`it sent a false transaction: ${reason}`);
      this.context.pool.cluster.recall(txs.values(), this.context.surroundings.now());
      for (const hash of hashes.slice(0, Math.max(1, covered))) this.missing.delete(hash);
    }
    this.finish();
  }

  private beginWalk(): Walk {
    const isCheck = !this.isOwed;
    this.isOwed = false;
    this.walk = { sources: this.context.sources(), isCheck, cursor: null, pages: 0, vouched: [], hasAllPages: false };
    return this.walk;
  }

  private finish(): void {
    const { walk } = this;
    if (walk === null || !walk.hasAllPages || this.missing.size > 0) return;
    // The walk left out what our own sources hold, so of those we know only as much as we have heard ourselves.
    for (const heard of walk.vouched) {
      if (!walk.sources.includes(heard.boot)) this.context.heard.vouch({ ...heard, peer: heard.peer || this.peer });
    }
    this.checkAt = walk.isCheck ? Infinity : this.context.runningTime() + CHECK_AFTER;
    this.walk = null;
  }
}
