import { type Tx, TxError } from '../../tx/index.js';
import type { Context } from '../context.js';
import type { LocalHoldings } from '../local-holdings.js';
import { lookupLoop, type Progress } from '../lookup-loop.js';
import { type Lookup, lookUp, throwIfAllFailed } from '../lookups.js';
import type { Loop } from '../loop.js';
import { isHash, isObject } from '../rpc/index.js';
import { readPooledTx } from '../transactions.js';
import { Misses, type Outcome } from './misses.js';

/** Hashes waiting for a look-up. At this many, more are passed over and the problem is reported. */
const MAX_WAITING = 50_000;
const LOOKUPS_PER_ROUND = 500;
/** Bodies are gathered until the end of the event-loop turn, or until there are this many. */
const MAX_GATHERED = 400;
/** Behind a load balancer, the node that is asked may not have a transaction yet. It is asked again after these waits. */
const WAITS_AFTER_NULL = [100, 250, 500, 1_000, 3_000];
/** Where nulls have often proved wrong, the asking goes on until so many in a row are this unlikely to be chance. */
const NEGLIGIBLE_CHANCE = 1e-6;
const MAX_NULLS = 30;
const WAIT_AFTER_DOUBTFUL_NULL = 500;
/** The weight of the past in the share of wrong nulls, at each transaction that is found. */
const MEMORY = 0.98;
const WAIT_AFTER_ERROR = 250;
/** An error loses nothing, unless it is all that a hash gets for this long. */
const GIVE_UP_AFTER = 3_600_000;

interface Waiting {
  readonly since: number;
  dueAt: number;
  nulls: number;
}

export interface AnnouncementsOptions {
  readonly isOnline: () => boolean;
  /** Whether an announcement means that its transaction is pending. */
  readonly arePending: () => boolean;
}

/** Turns what a feed announces, whether a hash or a body, into holdings. */
export class Announcements {
  readonly loop: Loop;
  private readonly waiting = new Map<string, Waiting>();
  private readonly misses: Misses;
  /** Of the recent look-ups of transactions that were found in the end. */
  private readonly answers = { all: 0, nulls: 0 };
  private gathered: Tx[] = [];

  constructor(
    private readonly context: Context,
    private readonly holdings: LocalHoldings,
    private readonly options: AnnouncementsOptions,
  ) {
    this.misses = new Misses(context.problems);
    const lead = 'Announced transactions cannot be looked up';
    this.loop = lookupLoop(context, 'announcements', lead, () => this.lookUpDue());
  }

  add(announced: unknown): void {
    const { pool, chainId, onUnreadable } = this.context;
    const stated = isObject(announced) ? announced.hash : announced;
    if (!isHash(stated)) {
      onUnreadable('an announcement has no hash');
      return;
    }
    const hash = stated.toLowerCase();
    if (this.holdings.noteAnnounced(hash, this.options.arePending())) {
      this.misses.note(hash, 'found');
      return;
    }
    const tx = pool.bodyOf(hash) ?? (isObject(announced) ? readPooledTx(announced, chainId) : null);
    // Besu's bodies lack fields that the signature covers.
    if (tx === null || tx instanceof TxError || tx.raw === null) this.enqueue(hash);
    else this.gather(tx);
  }

  private gather(tx: Tx): void {
    this.misses.note(tx.hash, 'found');
    const count = this.gathered.push(tx);
    if (count === 1) setImmediate(() => this.flush());
    if (count === MAX_GATHERED) this.flush();
  }

  private flush(): void {
    if (!this.context.signal.aborted) this.holdings.holdUnlisted(this.gathered.splice(0), this.options.arePending());
  }

  private enqueue(hash: string): void {
    if (this.waiting.has(hash)) return;
    if (this.waiting.size >= MAX_WAITING) {
      const sentence = `Announced transactions are passed over: ${MAX_WAITING} are waiting to be looked up.`;
      this.context.problems.raise('backlog', sentence);
      return;
    }
    this.waiting.set(hash, { since: Date.now(), dueAt: 0, nulls: 0 });
    this.misses.note(hash, 'open');
    this.loop.wake();
  }

  private async lookUpDue(): Promise<Progress> {
    const { problems } = this.context;
    if (this.waiting.size < MAX_WAITING / 2) problems.clear('backlog');
    this.misses.judge();
    const due = this.options.isOnline() ? this.due() : [];
    if (due.length === 0) return 'idle';
    const lookups = await lookUp(this.context, due);
    this.holdings.holdUnlisted(
      lookups.flatMap((lookup) => this.settle(lookup) ?? []),
      this.options.arePending(),
    );
    throwIfAllFailed(lookups);
    return due.length === LOOKUPS_PER_ROUND ? 'more' : 'done';
  }

  private due(): string[] {
    const now = Date.now();
    const due: string[] = [];
    for (const [hash, { since, dueAt }] of this.waiting) {
      if (now - since > GIVE_UP_AFTER) this.end(hash, 'unknown');
      else if (this.holdings.noteAnnounced(hash)) this.end(hash, 'found');
      else if (dueAt <= now && due.push(hash) === LOOKUPS_PER_ROUND) break;
    }
    return due;
  }

  private end(hash: string, outcome: Outcome): void {
    this.waiting.delete(hash);
    this.misses.settle(hash, outcome);
  }

  /** Undefined once so many nulls in a row are proof enough. */
  private waitAfter(nulls: number): number | undefined {
    const chance = (this.answers.nulls / Math.max(1, this.answers.all)) ** nulls;
    const isInDoubt = chance > NEGLIGIBLE_CHANCE && nulls < MAX_NULLS;
    return WAITS_AFTER_NULL[nulls - 1] ?? (isInDoubt ? WAIT_AFTER_DOUBTFUL_NULL : undefined);
  }

  /** Takes the hash out of the line or sets its next turn, and returns the transaction if it is to be held. */
  private settle(lookup: Lookup): Tx | null {
    const { pool, onUnreadable } = this.context;
    const entry = this.waiting.get(lookup.hash);
    if (entry === undefined) return null;
    if (lookup.found === 'error' || lookup.found === 'nowhere') {
      const wait = lookup.found === 'error' ? WAIT_AFTER_ERROR : this.waitAfter(++entry.nulls);
      if (lookup.found === 'error') this.misses.settle(lookup.hash, 'unknown');
      if (wait === undefined) this.end(lookup.hash, 'missed');
      else entry.dueAt = Date.now() + wait;
      return null;
    }
    this.end(lookup.hash, 'found');
    this.answers.all = this.answers.all * MEMORY + entry.nulls + 1;
    this.answers.nulls = this.answers.nulls * MEMORY + entry.nulls;
    if (lookup.found === 'mined' && lookup.place.blockNumber <= (pool.view.head?.number ?? -1)) return null;
    if (!(lookup.tx instanceof TxError)) return lookup.tx;
    onUnreadable(lookup.tx.message);
    return null;
  }
}
