import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { type Changes, type Holding, LOCAL, localListingOf } from '../pool/index.js';
import { BLOB_TYPE, type Tx, TxError } from '../tx/index.js';
import { Absences } from './absences.js';
import type { Context } from './context.js';
import { findDemoted } from './hidden-gaps.js';
import type { Progress } from './lookup-loop.js';
import { lookUp, readHeadNumber, throwIfAllFailed } from './lookups.js';
import { type RecheckWaits, waitAt } from './recheck-waits.js';
import { Returns } from './returns.js';

/** Hours of mainnet's traffic. At this many, announced transactions are passed over and the problem is reported. */
const MAX_UNLISTED = 200_000;
/** Hosted endpoints charge by the call. Those that have waited longest go first. */
const RECHECKS_PER_SECOND = 100;
/** With this many to look up, even a distrusted endpoint's snapshot is believed: its pool has been emptied. */
const MAX_DOUBTED = 10_000;
const WANTED_PER_POLL = 5_000;
/** Peers take a withdrawal at its word, and for an unlisted transaction look-ups are all the evidence that there is. */
const MISSES_TO_WITHDRAW = 12;

interface Unlisted {
  readonly since: number;
  askedAt: number;
  /** Its next look-up does not wait. */
  isUrgent: boolean;
  /** The pool has asked for its body. */
  isWanted: boolean;
}

/**
 * Keeps the pool's record of what our Ethereum node holds. Each holding is watched in one of two ways: by snapshots,
 * if the last one listed it, or else by looking it up from time to time.
 */
export class LocalHoldings {
  /** A snapshot is being read after a long outage, which explains whatever it lacks. */
  isRenewing = false;
  private readonly unlisted = new Map<string, Unlisted>();
  /** Listed ones that were announced since the snapshot was asked for, which may be too old to have them. */
  private readonly announcedAgain = new Set<string>();
  private recheckedAt = Date.now();
  private readonly absences: Absences;
  private readonly returns: Returns;

  constructor(
    private readonly context: Context,
    private readonly hasTxpool: () => boolean,
  ) {
    this.absences = new Absences(context.consistency, MISSES_TO_WITHDRAW);
    this.returns = new Returns(context.consistency);
  }

  /** About how many the last snapshot had. */
  get listed(): number {
    return Math.max(0, this.context.pool.view.countsOf(LOCAL).holding - this.unlisted.size);
  }

  /** True if the transaction is held already, so that its body is not needed. */
  noteAnnounced(hash: string, isPending = false): boolean {
    const { pool } = this.context;
    if (!pool.holds(LOCAL, hash)) return false;
    if (this.unlisted.has(hash)) this.absences.forget(hash);
    else this.announcedAgain.add(hash);
    const state = isPending && !this.hasTxpool() ? pool.view.get(hash) : undefined;
    if (state !== undefined && localListingOf(state) === 'queued') {
      pool.hold(LOCAL, [{ hash, listed: 'pending', firstSeenAt: Date.now(), tx: state.tx }], Date.now());
    }
    return true;
  }

  /** For transactions from a feed or a look-up. Only some feeds say that they are pending. */
  holdUnlisted(txs: readonly Tx[], arePending = false): void {
    const { pool, problems } = this.context;
    const now = Date.now();
    const holdings: Holding[] = [];
    for (const tx of txs) {
      if (this.noteAnnounced(tx.hash)) continue;
      if (this.unlisted.size >= MAX_UNLISTED) {
        problems.raise('overflow', `Announced transactions are passed over: ${MAX_UNLISTED} are in no snapshot.`);
        break;
      }
      this.watch(tx.hash, now);
      // Blob transactions have a pool of their own, with other rules.
      const wasPending = arePending && tx.type !== BLOB_TYPE;
      // Without snapshots we may never see the sender's earlier nonces, which must not be taken for a gap.
      const listed = wasPending && !this.hasTxpool() ? 'pending' : 'unknown';
      holdings.push({ hash: tx.hash, listed, firstSeenAt: now, tx, wasPending });
    }
    if (holdings.length > 0) pool.hold(LOCAL, holdings, now);
  }

  /** For those that the last check before a drop has found in the pool after all. */
  holdFound(txs: readonly Tx[]): void {
    if (txs.some(({ hash }) => this.returns.has(hash) && !this.context.pool.holds(LOCAL, hash))) {
      this.context.consistency.contradicted('it let a transaction go, and then still had it', 0, performance.now());
    }
    this.holdUnlisted(txs);
  }

  snapshotAsked(): void {
    this.announcedAgain.clear();
  }

  holdListed(holdings: readonly Holding[], now: number): void {
    const hashes = holdings.map(({ hash }) => hash);
    const back = hashes.filter((hash) => this.returns.has(hash) && !this.context.pool.holds(LOCAL, hash));
    if (back.length > 0) this.returns.listed(back, performance.now());
    if (this.unlisted.size > 0) for (const hash of hashes) this.unwatch(hash);
    if (holdings.length > 0) this.context.pool.hold(LOCAL, holdings, now);
  }

  /** For those that a whole snapshot no longer lists. Returns those whose leaving nothing explains. */
  withdrawAbsent(hashes: readonly string[], head: number): string[] {
    const { pool } = this.context;
    const now = Date.now();
    const gone: string[] = [];
    const isDistrusted = !this.isRenewing && this.context.consistency.isDistrusted(performance.now());
    for (const hash of hashes) {
      const isUnexplained = isDistrusted && this.unlisted.size < MAX_DOUBTED && this.isWaiting(hash);
      const isInDoubt = isUnexplained || this.announcedAgain.has(hash) || pool.bodyOf(hash)?.type === BLOB_TYPE;
      if (isInDoubt) this.watch(hash, now);
      else gone.push(hash);
    }
    const unexplained = hashes.filter((hash) => this.isWaiting(hash));
    this.withdraw(gone, head);
    return unexplained;
  }

  /** For when snapshots can no longer tell what has left: watches everything by look-ups, until one lists it again. */
  async unlistAll(): Promise<void> {
    const { pool } = this.context;
    for (const page of pool.holdings(LOCAL)) {
      const now = Date.now();
      for (const { hash } of page) if (!this.unlisted.has(hash)) this.watch(hash, now);
      await yieldToLoop();
    }
  }

  /** Sees to those of the pool's wishes that need a look-up, and returns the rest, which a snapshot can resend. */
  takeWanted(): readonly string[] | 'all' {
    const { hashes, everything } = this.context.pool.takeWanted(LOCAL, WANTED_PER_POLL, Date.now());
    for (const hash of everything ? this.unlisted.keys() : hashes) {
      const entry = this.unlisted.get(hash);
      if (entry !== undefined) Object.assign(entry, { isWanted: true, isUrgent: true });
    }
    return everything ? 'all' : hashes.filter((hash) => !this.unlisted.has(hash));
  }

  /** A verdict ends an unlisted holding, with no need for a look-up. */
  withdrawSettled({ events }: Changes): void {
    for (const { state } of events) if ((state.inclusion ?? state.spentIn) !== null) this.returns.forget(state.tx.hash);
    if (this.unlisted.size === 0) return;
    const settled = events
      .filter(({ kind, state }) => (kind === 'CONFIRMED' || kind === 'DROPPED') && this.unlisted.has(state.tx.hash))
      .map(({ state }) => state.tx.hash);
    this.withdraw(settled, this.context.pool.view.head?.number ?? 0);
  }

  /** Looks up the unlisted holdings whose turn it is, and withdraws those that have left the Ethereum node's pool. */
  async recheck(waits: RecheckWaits): Promise<Progress> {
    const { pool, problems } = this.context;
    if (this.unlisted.size < MAX_UNLISTED / 2) problems.clear('overflow');
    const lookups = await lookUp(this.context, this.takeDue(waits));
    const now = Date.now();
    const left: string[] = [];
    const wanted: Holding[] = [];
    for (const lookup of lookups) {
      const { hash } = lookup;
      const entry = this.unlisted.get(hash);
      if (entry === undefined || lookup.found === 'error') continue;
      if (!this.absences.isConclusive(lookup)) {
        entry.isUrgent = true;
      } else if (lookup.found !== 'pooled') {
        left.push(hash);
      } else if (entry.isWanted && !(lookup.tx instanceof TxError)) {
        entry.isWanted = false;
        wanted.push({ hash, listed: 'unknown', firstSeenAt: entry.since, tx: lookup.tx });
      }
    }
    if (wanted.length > 0) pool.hold(LOCAL, wanted, now);
    if (left.length > 0) {
      const head = await readHeadNumber(this.context);
      const stillUnlisted = left.filter((hash) => this.unlisted.has(hash));
      this.withdraw(stillUnlisted, head);
    }
    throwIfAllFailed(lookups);
    if (lookups.length === 0) return 'idle';
    if (!this.hasTxpool()) await this.noteDemoted(lookups.map(({ hash }) => hash));
    return this.absences.size > 0 ? this.absences.pause : 'done';
  }

  private async noteDemoted(lookedUp: readonly string[]): Promise<void> {
    const { pool } = this.context;
    const senders = new Set(lookedUp.flatMap((hash) => pool.bodyOf(hash)?.from ?? []));
    const demoted = (await findDemoted(this.context, senders)).filter(({ hash }) => this.unlisted.has(hash));
    if (demoted.length > 0) pool.hold(LOCAL, demoted, Date.now());
  }

  private takeDue(waits: RecheckWaits): string[] {
    const now = Date.now();
    const seconds = Math.min(now - this.recheckedAt, 1000) / 1000;
    const budget = Math.ceil(seconds * RECHECKS_PER_SECOND);
    this.recheckedAt = now;
    const due: [string, Unlisted][] = [];
    const isDue = ({ since, askedAt, isUrgent }: Unlisted) =>
      isUrgent || now - askedAt >= waitAt(askedAt - since, waits);
    for (const item of this.unlisted) if (isDue(item[1]) && due.push(item) >= budget) break;
    for (const [hash, entry] of due) {
      entry.askedAt = now;
      entry.isUrgent = false;
      // To the back of the line.
      this.unlisted.delete(hash);
      this.unlisted.set(hash, entry);
    }
    return due.map(([hash]) => hash);
  }

  private watch(hash: string, now: number): void {
    this.unlisted.set(hash, { since: now, askedAt: now, isUrgent: false, isWanted: false });
  }

  private unwatch(hash: string): void {
    if (this.unlisted.delete(hash)) this.absences.forget(hash);
  }

  /** Neither a block nor a dearer rival in the same pool explains its leaving. */
  private isWaiting(hash: string): boolean {
    const { pool } = this.context;
    const state = pool.view.get(hash);
    if (state?.status !== 'pending' && state?.status !== 'queued') return false;
    return state.replacedBy === null || !pool.holds(LOCAL, state.replacedBy.hash);
  }

  private withdraw(hashes: readonly string[], head: number): void {
    for (const hash of hashes) {
      this.unwatch(hash);
      if (this.isWaiting(hash)) this.returns.left(hash, performance.now());
    }
    const { pool } = this.context;
    // `head` may be a lagging server's.
    if (hashes.length > 0) pool.withdraw(LOCAL, hashes, Math.max(head, pool.view.head?.number ?? 0), Date.now());
  }
}
