import { Listeners } from '../common/listeners.js';
import type { Tx } from '../tx/index.js';
import { applyAccountAnswer } from './admission.js';
import { ClusterVerdicts } from './cluster-verdicts.js';
import { derive } from './derive.js';
import type { Departure } from './drop-checks.js';
import { hold, holdingIn, pagesOfHoldings, withdraw } from './holdings.js';
import { Memory } from './memory.js';
import { Store } from './store.js';
import { Teller, type Telling } from './teller.js';
import type {
  AccountAnswer,
  AccountQuery,
  Block,
  Changes,
  DropAnswer,
  Head,
  Holding,
  PoolOptions,
  SourceId,
  View,
  Wanted,
} from './types.js';
import { applyBlock, applyDropAnswers, expire, finalize, rewind } from './verdicts.js';
import { PoolView } from './view.js';

/**
 * The merge layer. It is synchronous, does no I/O and is told the time, so the same code runs in the simulation.
 *
 * Every input takes three steps:
 *
 *   1. It records facts: who holds what (holdings.ts), what the chain mined (verdicts.ts), what a sender owns
 *      (admission.ts).
 *   2. Each slot that it touched is placed from those facts alone, and the capacities are enforced (derive.ts).
 *   3. The difference from before becomes events (teller.ts).
 *
 * What the pool needs to know, it leaves as questions for the `take…` methods. Give it large inputs in slices.
 */
export class Pool {
  readonly view: View;
  readonly memory: Memory;
  readonly cluster: ClusterVerdicts;
  private readonly store: Store;
  private readonly teller: Teller;
  private inputsToAnnounce = 1;
  private readonly listeners: Listeners<Changes>;

  constructor(options: PoolOptions) {
    this.store = new Store(options);
    this.teller = new Teller(this.store);
    this.memory = new Memory(this.store, (now, telling) => this.commit(now, null, telling));
    this.cluster = new ClusterVerdicts(this.store, (now) => this.commit(now));
    this.listeners = new Listeners(options.onListenerError);
    this.view = new PoolView(this.store, this.teller);
  }

  /** The listener is called after every input, and may give the pool another. Returns the way to stop. */
  subscribe(listener: (changes: Changes) => void): () => void {
    return this.listeners.add(listener);
  }

  /** The `version` of the latest changes. */
  get version(): number {
    return this.inputsToAnnounce;
  }

  // Sources

  hold(source: SourceId, holdings: readonly Holding[], now: number): void {
    for (const holding of holdings) hold(this.store, source, holding, now);
    this.commit(now);
  }

  /** `head` is the source's own head once they were gone. None is dropped before our chain has reached it. */
  withdraw(source: SourceId, hashes: readonly string[], head: number, now: number): void {
    const wave = this.store.dropChecks.waveOf(source, this.view.countsOf(source).holding, now);
    this.depart(source, hashes, { at: now, head, reason: 'DISCARDED', wave });
  }

  /** Withdraws the holdings of a source that has left the mesh. */
  lose(source: SourceId, hashes: readonly string[], now: number): void {
    this.store.stubs.forgive(source);
    this.depart(source, hashes, { at: now, head: -1, reason: 'SOURCE_LOST', wave: null });
  }

  holds(source: SourceId, hash: string): boolean {
    return this.holdingOf(source, hash) !== undefined;
  }

  holdingOf(source: SourceId, hash: string): Holding | undefined {
    return holdingIn(this.store.records.get(hash), source);
  }

  /** All that a source holds. Each page costs little, may be empty, and the pool may change between pages. */
  holdings(source: SourceId): Generator<Holding[], void> {
    return pagesOfHoldings(this.store, source);
  }

  /** Also finds what is hidden or recently settled. */
  bodyOf(hash: string): Tx | undefined {
    return this.store.entryOf(hash)?.tx;
  }

  /** A body that is not offered again is asked for later, with back-off. */
  takeWanted(source: SourceId, max: number, now: number): Wanted {
    return this.store.stubs.takeWanted(source, max, now, (shelf) => this.store.shelves[shelf].roomFor(source));
  }

  // The chain. It withdraws nobody's holdings, which a reorg would need again.

  /** If the block does not follow our head, blocks at or above its number are rewound and a gap is assumed. */
  applyBlock(block: Block, now: number, isBackfill = false): void {
    if (this.store.chain.contains(block)) return;
    const isParentStale = this.blockAt(block.number - 1) !== undefined;
    this.rewind(this.store.chain.parentOf(block)?.number ?? block.number - (isParentStale ? 2 : 1), now);
    applyBlock(this.store, block, now);
    this.commit(now, block, isBackfill ? 'backfill' : 'news');
  }

  /** Un-confirms what the blocks above `toNumber` mined. */
  rewind(toNumber: number, now: number): void {
    if (toNumber >= this.store.chain.highest) return;
    rewind(this.store, toNumber, now);
    this.commit(now);
  }

  finalize(number: number, now: number): void {
    finalize(this.store, number);
    this.commit(now);
  }

  blockAt(number: number): Head | undefined {
    return this.store.chain.blockAt(number);
  }

  // Questions for our Ethereum node

  /** Senders that wait for a look-up before their transactions can show. */
  get unchecked(): number {
    return this.store.lookups.urgentCount;
  }

  /** The urgent come first. Each one taken must be answered or returned. */
  takeAccountQueries(max: number): AccountQuery[] {
    return this.view.head === null ? [] : this.store.lookups.take(max);
  }

  /** Read the state at `view.head`: at "latest" it could be ahead of the blocks that we have applied. */
  answerAccounts(at: Head, answers: readonly AccountAnswer[], now: number): void {
    for (const answer of answers) applyAccountAnswer(this.store, at, answer);
    this.commit(now);
  }

  returnAccountQueries(addresses: readonly string[]): void {
    for (const address of addresses) {
      const account = this.store.accounts.get(address);
      if (account !== undefined) this.store.lookups.retry(account);
    }
  }

  /** Hashes to look up before they are dropped, of those that had left by then. One that is not answered is offered again. */
  takeDropChecks(max: number, now: number, leftBy = Infinity): string[] {
    return this.store.dropChecks.take(max, this.store.chain.number, now, leftBy);
  }

  /** False once it is held again or has its verdict, so that a check under way can stop. */
  awaitsDropCheck(hash: string): boolean {
    const entry = this.store.known(hash);
    return entry !== undefined && this.store.dropChecks.isAsked(entry);
  }

  answerDropChecks(answers: readonly DropAnswer[], now: number): void {
    applyDropAnswers(this.store, answers, now);
    this.commit(now);
  }

  get isOnline(): boolean {
    return this.store.online;
  }

  /** While our Ethereum node is down, peers' transactions show unchecked. Their look-ups wait for its return. */
  setOnline(online: boolean, now: number): void {
    if (online === this.store.online) return;
    this.store.online = online;
    this.store.dropChecks.suspend(!online, now);
    if (!online) for (const entry of this.store.shelves.hidden.byPrice.ascending()) this.store.touchSlot(entry);
    this.commit(now);
  }

  /** Forgets old verdicts. Call it about once a second. */
  expire(now: number): void {
    expire(this.store, now);
    this.teller.tally.expire();
    this.commit(now);
  }

  private depart(source: SourceId, hashes: readonly string[], departure: Departure): void {
    for (const hash of hashes) withdraw(this.store, source, hash, departure);
    this.commit(departure.at);
  }

  private commit(now: number, block: Block | null = null, telling: Telling = 'news'): void {
    const { store } = this;
    store.now = now;
    if (telling !== 'restore') derive(store);
    const { events, saved, relisted } = this.teller.tell(telling, now);
    const { localHoldings, notes, abandoned } = store;
    if (notes.length > 0 || localHoldings.some(({ kind }) => kind === 'held')) this.inputsToAnnounce++;
    const { version } = this;
    const { gap, head, finalized } = store.chain;
    const isBackfill = telling === 'backfill';
    store.edits = [];
    store.localHoldings = [];
    store.notes = [];
    store.abandoned = [];
    store.chain.gap = null;
    const chain = { block, isBackfill, head, finalized, gap, unread: this.teller.unread.lowest };
    this.listeners.tell({ events, saved, abandoned, relisted, localHoldings, notes, version, ...chain });
  }
}
