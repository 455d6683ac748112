import type { BlockLap } from './cluster-types.js';
import { firstStateOf } from './entry.js';
import { fillIn, type LateFacts } from './fill-in.js';
import { LONGEST_SKIP } from './limits.js';
import { endRestore, pagesOfSaved, restoreTx, touchAll } from './restore.js';
import type { Store } from './store.js';
import type { Telling } from './teller.js';
import type { Block, Head, Revision, SavedTx, SourceId } from './types.js';
import { giveUpAbove, noteSkipped } from './verdicts.js';

/** The pool's way in and out for what outlasts a run, or does not fit in memory. */
export class Memory {
  /** The Ethereum node has named a finalized block, in this run or an earlier one. */
  hasFinalityTag = false;

  constructor(
    private readonly store: Store,
    private readonly commit: (now: number, telling: Telling) => void,
  ) {}

  get isRestoring(): boolean {
    return this.store.isRestoring;
  }

  /** The peers that held restored transactions, until the restore ends. */
  get formerHolders(): ReadonlySet<SourceId> {
    return this.store.formerHolders;
  }

  get oldestBlock(): Head | undefined {
    return this.store.chain.oldest;
  }

  /** The nearest remembered block that could be the parent of one with this number. */
  blockBelow(number: number): Head | undefined {
    return this.store.chain.blockBelow(number);
  }

  parentOf(block: Pick<Head, 'number' | 'parentHash'>): Head | undefined {
    return this.store.chain.parentOf(block);
  }

  /** Whether our chain has a block on each side of this number, and never had one there. */
  hasSkipped(number: number): boolean {
    const { chain } = this.store;
    const above = chain.blockBelow(number + LONGEST_SKIP);
    for (let block = above; block !== undefined && block.number !== number; block = chain.parentOf(block)) {
      if (block.number < number) return block !== above;
    }
    return false;
  }

  /** The blocks up to this one will never be applied, since they are too many or have been pruned. */
  noteSkipped(number: number, now: number): void {
    noteSkipped(this.store, number);
    this.commit(now, 'news');
  }

  /** Nobody can tell any more whether our blocks above this one are on the chain. */
  giveUpAbove(number: number, now: number): void {
    giveUpAbove(this.store, number);
    this.commit(now, 'news');
  }

  /** Oldest first. */
  blocks(): Head[] {
    return this.store.chain.blocks();
  }

  /** Changes whenever `blockLaps` or `hasFinalityTag` does. */
  get chainFactsVersion(): number {
    return this.store.blockLaps.changes + Number(this.hasFinalityTag);
  }

  blockLaps(): BlockLap[] {
    return this.store.blockLaps.all();
  }

  /** Each page costs little, and the pool may change between pages. */
  txs(): Iterable<SavedTx[]> {
    return pagesOfSaved(this.store);
  }

  /** Comes before any other input. Nothing is dropped for its absence until `endRestore`. */
  beginRestore(blocks: readonly Head[], finalized: number, laps: readonly BlockLap[], now: number): void {
    const { chain, blockLaps } = this.store;
    this.store.isRestoring = true;
    this.store.hasReaders = true;
    // Even a block that used no gas can have a system transaction.
    for (const head of blocks) chain.restore(head, now, true);
    chain.finalized = finalized;
    for (const lap of laps) blockLaps.restore(lap);
    this.commit(now, 'restore');
  }

  /** A block's transactions must all come, or none. */
  restore(txs: readonly SavedTx[], now: number): void {
    const { store } = this;
    this.load(txs, now);
    // A slot cannot be derived while some of its rivals are still to come.
    for (const account of store.touched.splice(0)) account.touched = null;
    this.commit(now, 'restore');
  }

  restoreRevisions(revisions: readonly { readonly hash: string; readonly revision: Revision | null }[]): void {
    for (const { hash, revision } of revisions) if (revision !== null) this.store.revisions.set(hash, revision);
  }

  /** Run it to its end once all is restored. It applies today's capacities, a slice at each step. */
  *deriveRestored(now: () => number): Generator<void, void> {
    for (const _ of touchAll(this.store)) {
      this.commit(now(), 'news');
      yield;
    }
  }

  endRestore(isBack: (peer: SourceId) => boolean, now: number): void {
    endRestore(this.store, isBack);
    this.commit(now, 'news');
  }

  /** The lowest block from `from` to `to` that must be given to `reload` before it is finalized or rewound. */
  firstUnloaded(from: number, to: number): Head | undefined {
    return this.store.chain.firstUnloaded(from, to);
  }

  /** Takes the block's transactions as history has them, or failing that as the Ethereum node does. */
  reload(head: Head, contents: readonly SavedTx[] | Block, now: number): void {
    if (!this.store.chain.contains(head)) return;
    this.load('txs' in contents ? contents.txs.map((mined) => savedOfMined(mined, now)) : contents, now);
    this.store.chain.markLoaded(head.number);
    this.commit(now, 'restore');
  }

  /** Gives mined transactions the receipts and times that came late. */
  fillIn(facts: readonly LateFacts[], now: number): void {
    for (const late of facts) fillIn(this.store, late);
    this.commit(now, 'news');
  }

  private load(txs: readonly SavedTx[], now: number): void {
    for (const saved of txs) {
      restoreTx(this.store, saved, now);
      if (saved.state.inclusion !== null) this.store.chain.markLoaded(saved.state.inclusion.blockNumber);
    }
  }
}

function savedOfMined({ tx, inclusion }: Block['txs'][number], now: number): SavedTx {
  // Nothing is left of its life in the pool, so no filter on that may turn its outcome away.
  const state = { ...firstStateOf(tx), status: 'confirmed', inclusion, settledAt: now, knownAt: 0 } as const;
  return { state, evicted: false };
}
