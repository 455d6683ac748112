import { type ListenerOptions, Listeners } from '../common/listeners.js';
import type { Block, Changes, Head, View } from '../pool/index.js';
import { auditOf, leftWaitingOf } from './audit.js';
import { Builders } from './builders.js';
import { fill, type Rules } from './fill.js';
import { LikelyGas } from './likely-gas.js';
import { Places } from './places.js';
import { LONGEST_REST, PERIOD, RenewalPace } from './renewal-pace.js';
import type { AuditedBlock, Projection } from './types.js';

/** Past this many since the last renewal, a new transaction has no place until the next. */
const MAX_ARRIVALS = 10_000;
/** A block that follows its parent in less than this share of the time between their timestamps was mined already. */
const CATCH_UP_PACE = 0.25;
/** One that takes this much longer than that time was held up by an outage. */
const LATEST = { pace: 2, plus: 5_000 };
/** Timestamps are whole seconds. */
const TIMESTAMP_STEP = 1_000;

interface ProjectorOptions extends ListenerOptions {
  readonly pool: { readonly view: View; subscribe(listener: (changes: Changes) => void): () => void };
  /** Whether the view has stood at this block with its pool loaded, while the Ethereum node had no later one. */
  readonly wasWatching?: (hash: string) => boolean;
  /** Milliseconds on a clock that never goes back. */
  readonly now?: () => number;
}

/** What a change did to the chain. */
export type ChainNews = { readonly mined: AuditedBlock; readonly wasAwaited: boolean } | { readonly lostAbove: number };

/** Keeps the one projection of the coming blocks fresh, and holds each mined block against it. */
export class Projector {
  readonly #view: View;
  readonly #wasWatching: (hash: string) => boolean;
  readonly #now: () => number;
  readonly #gas = new LikelyGas();
  readonly #builders = new Builders();
  readonly #pace = new RenewalPace();
  readonly #renewals: Listeners<Projection>;
  readonly #news: Listeners<ChainNews>;
  readonly #unsubscribe: () => void;
  #places: Places | null = null;
  /** The transactions that have become pending since the latest walk began, and before one that is under way. */
  #arrivals = new Set<string>();
  #beingWalked = new Set<string>();
  #coming: Promise<Projection> | null = null;
  /** The wait for the block after `head`, by our own clock and by the calendar. */
  #wait: { readonly head: Head | null; readonly since: number; readonly sinceDate: number };
  #walkBegan = -Infinity;
  #due = Infinity;
  #timer: NodeJS.Timeout | undefined;
  #nextSlice: NodeJS.Immediate | undefined;

  constructor({ pool, wasWatching = () => true, now = () => performance.now(), onListenerError }: ProjectorOptions) {
    this.#view = pool.view;
    this.#wasWatching = wasWatching;
    this.#now = now;
    this.#renewals = new Listeners(onListenerError);
    this.#news = new Listeners(onListenerError);
    this.#wait = this.#beginWait(pool.view.head);
    this.#unsubscribe = pool.subscribe((changes) => this.#follow(changes));
    this.#renewAfter(PERIOD);
  }

  /** For up to half a second after a block, it is still the one from before. Null until there is a head. */
  get current(): Projection | null {
    return this.#places?.projection ?? null;
  }

  /** The projection that builds on the view's head. */
  async fresh(): Promise<Projection | null> {
    const { head } = this.#view;
    if (head === null) return null;
    return head.hash === this.current?.head.hash ? (this.catchUp() ?? this.current) : this.#next();
  }

  /** For a reader. If a renewal was put off because nobody was reading, it is made now, and this gives its result. */
  catchUp(): Promise<Projection> | null {
    if (this.#due === Infinity || this.#nextSlice !== undefined) return null;
    const rest = this.#pace.restIfRead;
    const next = this.#now() >= this.#walkBegan + rest ? this.#next() : null;
    this.#renewAfter(rest);
    return next;
  }

  /** 1 for the next block. */
  expectedBlockOf(hash: string): number | null {
    void this.catchUp();
    const isNew = this.#arrivals.has(hash) || this.#beingWalked.has(hash);
    return this.#places?.expectedBlockOf(hash, isNew) ?? null;
  }

  /** Returns the way to stop. */
  subscribe(listener: (projection: Projection) => void): () => void {
    return this.#renewals.add(listener);
  }

  onChainNews(listener: (news: ChainNews) => void): () => void {
    return this.#news.add(listener);
  }

  stop(): void {
    this.#unsubscribe();
    clearTimeout(this.#timer);
    clearImmediate(this.#nextSlice);
  }

  /** All who wait share one promise, so that those who give up leave nothing behind. */
  #next(): Promise<Projection> {
    this.#coming ??= new Promise((resolve) => {
      const stop = this.subscribe((projection) => {
        stop();
        this.#coming = null;
        resolve(projection);
      });
    });
    return this.#coming;
  }

  #follow({ events, block, head, isBackfill }: Changes): void {
    let hasNews = false;
    for (const { kind, state } of events) {
      const gasUsed = kind === 'RECEIPT' ? state.inclusion?.gasUsed : null;
      if (gasUsed) this.#gas.learn(state.tx, gasUsed);
      if (kind === 'PENDING' && this.#arrivals.size < MAX_ARRIVALS) this.#arrivals.add(state.tx.hash);
      hasNews ||= kind !== 'SIGHTED' && kind !== 'FINALIZED';
    }
    const before = this.#wait.head;
    if (block !== null) this.#audit(block, !isBackfill && this.#wasAwaited(block));
    else if ((head?.number ?? -1) < (before?.number ?? -1)) this.#news.tell({ lostAbove: head?.number ?? -1 });

    if (head?.hash === before?.hash) {
      // A look-up of a sender's funds can lift a blocker with no event.
      const { since } = this.#wait;
      this.#renewAfter(hasNews ? this.#pace.restIfUnread(this.#walkBegan - since, this.#now() - since) : LONGEST_REST);
      return;
    }
    if (block !== null && before !== null) this.#pace.mined(block.time - before.time);
    this.#wait = this.#beginWait(head);
    clearImmediate(this.#nextSlice);
    this.#nextSlice = undefined;
    this.#renewAfter(PERIOD);
  }

  #beginWait(head: Head | null) {
    return { head, since: this.#now(), sinceDate: Date.now() };
  }

  /** False in a reorg, after a gap or an outage, and while catching up: the block was mined before we looked for it. */
  #wasAwaited(block: Block): boolean {
    const { head, since, sinceDate } = this.#wait;
    if (head === null || block.parentHash !== head.hash || !this.#wasWatching(head.hash)) return false;
    const [waited, apart] = [this.#now() - since, block.time - head.time];
    if (waited > apart * LATEST.pace + LATEST.plus) return false;
    return waited >= apart * CATCH_UP_PACE || block.time + TIMESTAMP_STEP >= sinceDate;
  }

  #audit(block: Block, wasAwaited: boolean): void {
    const { current } = this;
    const projected = (wasAwaited && current?.head.hash === block.parentHash && current.blocks[0]) || null;
    const left = leftWaitingOf(this.#view, projected);
    const mined = auditOf(this.#view, block, projected, left);
    const wasFull = projected?.isFull ?? false;
    if (wasAwaited) this.#builders.learn(block, mined, { txs: left, wasFull }, (tx) => this.#gas.of(tx));
    this.#builders.learnBlobLimit(block);
    for (const { tx, inclusion } of block.txs) if (inclusion.gasUsed) this.#gas.learn(tx, inclusion.gasUsed);
    this.#news.tell({ mined, wasAwaited });
  }

  #renewAfter(rest: number): void {
    const due = this.#walkBegan + rest;
    if (due < this.#due) {
      this.#due = due;
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    this.#renewIfDue();
  }

  #renewIfDue(): void {
    if (this.#due === Infinity || this.#nextSlice !== undefined) return;
    const wait = this.#due - this.#now();
    if (wait > 0) {
      const wake = () => {
        this.#timer = undefined;
        this.#renewIfDue();
      };
      this.#timer ??= setTimeout(wake, wait).unref();
      return;
    }
    clearTimeout(this.#timer);
    [this.#timer, this.#due] = [undefined, Infinity];
    const { head } = this.#view;
    if (head === null) this.#arrivals.clear();
    else this.#renew(head);
  }

  #renew(head: Head): void {
    const builders = this.#builders;
    const rules: Rules = {
      privateShare: builders.privateShare,
      blobLimit: builders.blobLimit,
      likelyGas: (tx) => this.#gas.of(tx),
      wouldTake: (tx, tip) => builders.wouldTake(tx, tip),
    };
    const walk = fill(this.#view, head, rules);
    [this.#beingWalked, this.#arrivals] = [this.#arrivals, new Set()];
    let work = 0;
    const slice = () => {
      const began = this.#now();
      const { done, value } = walk.next();
      work += this.#now() - began;
      this.#nextSlice = done ? undefined : setImmediate(slice);
      if (!done) return;
      this.#pace.walked(work);
      this.#places = new Places(this.#view, value, rules);
      this.#beingWalked.clear();
      this.#renewals.tell(value);
      this.#renewIfDue();
    };
    this.#walkBegan = this.#now();
    slice();
  }
}
