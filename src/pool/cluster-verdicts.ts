import type { Tx } from '../tx/index.js';
import type { BlockLap, Doubt, Doubts, ToldPage } from './cluster-types.js';
import { isKnown, isUndecided } from './entry.js';
import { supplyBody } from './holdings.js';
import { hearNotes, pagesOfTold } from './notes.js';
import { doubtOf, isLagging, isUnknown, oweHidden, recall, settleDoubts } from './recall.js';
import type { Store } from './store.js';
import { LOCAL, type LostBlock, type Note, type SourceId } from './types.js';

/** What other nodes have told their subscribers, as far as this one must know it in order to take those over. */
export class ClusterVerdicts {
  constructor(
    private readonly store: Store,
    private readonly commit: (now: number) => void,
  ) {}

  /** Since when the pool has known of a transaction that nobody holds, and that a newer node therefore cannot find. */
  get unheldSince(): number | null {
    const { dropChecks, dropped } = this.store;
    const times = [dropChecks.unheldSince, dropped.unheld.oldest?.state.settledAt ?? null];
    const known = times.filter((time) => time !== null);
    return known.length === 0 ? null : Math.min(...known);
  }

  /** We have the transactions of every block from this one on, and so know the winners of their slots. */
  get oldestLoaded(): number {
    return this.store.chain.oldestLoaded;
  }

  // For the mesh

  /** What an earlier block settled is not worth recalling: we could not say what took its slot. */
  get recallsFrom(): number {
    const { chain } = this.store;
    return Math.max(chain.oldest?.number ?? 0, Math.min(chain.finalized + 1, chain.oldestMined));
  }

  /** A recall cannot give an outcome from before this time, however well the peer remembers it. */
  get recallsSince(): number {
    return this.store.chain.crowdedUntil;
  }

  /** Returns the hashes whose bodies are to be fetched for `recall`. */
  hear(notes: readonly Note[], now: number): string[] {
    const unknown = hearNotes(this.store, notes, now);
    this.commit(now);
    return unknown;
  }

  /** True if we have no body of it. With a `holder`, also only if no other source holds it. */
  lacks(hash: string, holder?: SourceId): boolean {
    return isUnknown(this.store, hash, holder);
  }

  /** Whether some of this source's holdings still wait for a body, or went unrecorded. */
  awaitsBodies(source: SourceId): boolean {
    return this.store.stubs.awaitsBodies(source);
  }

  /** The source has been asked for these. What it did not send, it has no body of and cannot have told of. */
  stopAwaiting(source: SourceId, hashes: readonly string[]): void {
    this.store.stubs.stopAwaiting(source, hashes);
  }

  recall(txs: Iterable<Tx>, now: number, isReorged = false): void {
    for (const tx of txs) {
      supplyBody(this.store, tx, now);
      recall(this.store, tx, now, isReorged);
    }
    this.commit(now);
  }

  /** All that we have told, for a peer that hears us and `sources`. The pool may change between pages. */
  told(sources: readonly SourceId[], oldest: number): Generator<ToldPage, void> {
    return pagesOfTold(this.store, new Set([LOCAL, ...sources]), oldest);
  }

  toldBodyOf(hash: string): Tx | undefined {
    const entry = this.store.known(hash);
    if (entry === undefined) return this.store.unshown.get(hash)?.tx;
    return isKnown(entry.place) || isUndecided(entry) ? entry.tx : undefined;
  }

  // For a subscriber that arrives

  /** Somebody has a place in our log, and from now on must hear of what we recall. */
  noteReader(): void {
    this.store.hasReaders = true;
  }

  lostBlock(hash: string): LostBlock | undefined {
    return this.store.chain.lost.get(hash);
  }

  blockLap(hash: string): BlockLap {
    return this.store.blockLaps.get(hash);
  }

  /** The lap under which to say that the block is on the chain, or is not. Peers hear of it if it is a new one. */
  assertBlock(hash: string, isOnChain: boolean, now: number): number {
    const lap = this.store.blockLaps.assert(hash, isOnChain);
    if (this.store.notes.length > 0) this.commit(now);
    return lap;
  }

  /** Gives outcomes from now on to what has been hidden here, and to what left unshown since that time. */
  oweHidden(since: number, now: number): void {
    oweHidden(this.store, since, now);
    this.commit(now);
  }

  isLagging({ passes, since }: Omit<Doubts, 'slots'>): boolean {
    return isLagging(this.store, passes, since);
  }

  /** Our verdicts on the transactions in doubt, which peers hear of where they have a later one. */
  restate(doubts: Doubts, now: number): Doubt[] {
    const entries = settleDoubts(this.store, doubts, now);
    this.commit(now);
    return [...entries].map(([entry, isAwaited]) => doubtOf(this.store, entry, isAwaited, now));
  }
}
