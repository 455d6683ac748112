import { type Entry, isAside, isOpen, precedes } from './entry.js';
import { DROP_CHECK_RETRY, EXODUS, LONGEST_HEAD_WAIT } from './limits.js';
import { dropHeardIn, revisionOf } from './revisions.js';
import { isHeld } from './sightings.js';
import type { DropReason, SourceId } from './types.js';

/** One source's withdrawals during one window. */
export interface Wave {
  readonly since: number;
  readonly own: Loss;
  /** An exodus can straddle two windows. */
  readonly previous: Loss | null;
  next: Loss | null;
}

interface Loss {
  readonly heldBefore: number;
  left: number;
}

/** How an entry lost its last holder. */
export interface Departure {
  readonly at: number;
  readonly head: number;
  readonly reason: 'DISCARDED' | 'SOURCE_LOST';
  readonly wave: Wave | null;
}

/** Rule 5: the entries in the view that may have to be dropped, and when it is time to ask our node about them. */
export class DropChecks {
  /** No holder is left. In the order of their departures. */
  private readonly orphans = new Map<Entry, Departure>();
  /** Their nonce is used, but by nothing that we saw mined. It may have been they themselves, in a block that we missed. */
  private readonly overtaken = new Set<Entry>();
  /** Restored, and not yet held again. They become orphans once their sources have had time to come back. */
  private readonly restored = new Set<Entry>();
  private restoredCount = 0;
  private restoredAt = 0;
  private readonly askedAt = new Map<Entry, number>();
  private readonly waves = new Map<SourceId, Wave>();

  /** Rule 16: nothing is dropped for its absence before this time. */
  private resumesAt = -Infinity;
  private suspendedAt = 0;

  constructor(private readonly gracePeriod: number) {}

  /** Our Ethereum node is unfit to be asked, or is fit again. Unless that was brief, its pool gets time to fill. */
  suspend(isSuspended: boolean, now: number): void {
    if (isSuspended) this.suspendedAt = now;
    this.resumesAt = isSuspended ? Infinity : now + Math.min(this.gracePeriod, 2 * (now - this.suspendedAt));
  }

  /** The wave in which to count a source's withdrawals. */
  waveOf(source: SourceId, holding: number, now: number): Wave {
    const last = this.waves.get(source);
    if (last !== undefined && now - last.since < EXODUS.window) return last;
    const adjoining = last !== undefined && now - last.since < 2 * EXODUS.window ? last : null;
    const wave = { since: now, own: { heldBefore: holding, left: 0 }, previous: adjoining?.own ?? null, next: null };
    if (adjoining !== null) adjoining.next = wave.own;
    this.waves.set(source, wave);
    return wave;
  }

  orphan(entry: Entry, departure: Departure): void {
    this.orphans.set(entry, departure);
  }

  orphanRestored(entry: Entry, now: number): void {
    this.restored.add(entry);
    this.restoredCount++;
    this.restoredAt = now;
  }

  releaseRestored(isSourceLost: (entry: Entry) => boolean): void {
    const at = this.restoredAt;
    // Our Ethereum node may have restarted along with us.
    const wave = {
      since: at,
      own: { heldBefore: this.restoredCount, left: this.restored.size },
      previous: null,
      next: null,
    };
    const discarded: Departure = { at, head: -1, reason: 'DISCARDED', wave };
    const lost: Departure = { ...discarded, reason: 'SOURCE_LOST' };
    const later = [...this.orphans];
    this.orphans.clear();
    for (const entry of this.restored) this.orphans.set(entry, isSourceLost(entry) ? lost : discarded);
    for (const [entry, departure] of later) this.orphans.set(entry, departure);
    this.restored.clear();
  }

  /** Since when the oldest of them has had no holder. */
  get unheldSince(): number | null {
    if (this.restored.size > 0) return this.restoredAt;
    return this.orphans.values().next().value?.at ?? null;
  }

  isOrphan(entry: Entry): boolean {
    return this.orphans.has(entry) || this.restored.has(entry);
  }

  adopt(entry: Entry): void {
    if (this.restored.size > 0) this.restored.delete(entry);
    if (this.orphans.delete(entry)) this.askedAt.delete(entry);
  }

  isAsked(entry: Entry): boolean {
    return this.askedAt.has(entry) && (this.orphans.has(entry) || this.overtaken.has(entry));
  }

  isOvertaken(entry: Entry): boolean {
    return this.overtaken.has(entry);
  }

  setOvertaken(entry: Entry, isOvertaken: boolean): void {
    if (isOvertaken) this.overtaken.add(entry);
    else if (this.overtaken.size > 0) this.overtaken.delete(entry);
  }

  /** Call when an entry leaves the view. */
  forget(entry: Entry, byBlock: boolean): void {
    const wave = this.orphans.get(entry)?.wave;
    if (wave && byBlock) wave.own.left--;
    if (this.restored.delete(entry) && byBlock) this.restoredCount--;
    this.orphans.delete(entry);
    this.overtaken.delete(entry);
    this.askedAt.delete(entry);
  }

  take(max: number, head: number, now: number, leftBy: number): string[] {
    const hashes: string[] = [];
    const ask = (entry: Entry): void => {
      if (now < (this.askedAt.get(entry) ?? -Infinity) + DROP_CHECK_RETRY) return;
      this.askedAt.set(entry, now);
      hashes.push(entry.tx.hash);
    };
    for (const entry of this.overtaken) {
      if (hashes.length >= max) break;
      ask(entry);
    }
    for (const [entry, departure] of this.orphans) {
      if (hashes.length >= max || now < Math.max(departure.at + this.gracePeriod, this.resumesAt)) break;
      if (departure.at > leftBy) break;
      if (this.isDue(entry, departure, head, now)) ask(entry);
    }
    return hashes;
  }

  /** Why to drop an entry that our node has not mined, or null if things have changed since we asked. */
  verdict(entry: Entry, isPooled: boolean, head: number, now: number): DropReason | null {
    if (this.overtaken.has(entry)) return 'NONCE_USED';
    const departure = this.orphans.get(entry);
    if (isPooled || departure === undefined || !this.askedAt.has(entry)) return null;
    if (!this.isDue(entry, departure, head, now)) return null;
    // A peer's reason gives the peer's id. It is taken only where it claims less than ours, or we have none of our own.
    const heard = dropHeardIn(revisionOf(entry.state));
    return heard === 'SOURCE_LOST' || (heard === 'DISCARDED' && entry.place === 'recalled') ? heard : departure.reason;
  }

  expire(now: number): void {
    for (const [source, { since }] of this.waves) if (now - since >= 2 * EXODUS.window) this.waves.delete(source);
  }

  private isDue(entry: Entry, departure: Departure, head: number, now: number): boolean {
    if (now < this.resumesAt || !this.hasWaited(departure, head, now)) return false;
    const rivals = entry.account.slot(entry.tx.nonce).filter((rival) => rival !== entry && isOpen(rival.place));
    const isOutbid = isAside(entry.place)
      ? rivals.some(({ tx }) => precedes(tx, entry.tx))
      : entry.state.replacedBy !== null;
    // A rival that has just left its holders may have been mined, in a block that we have yet to get.
    return !rivals.some((rival) => {
      const left = this.orphans.get(rival);
      if (left !== undefined) return !this.hasWaited(left, head, now);
      return this.restored.has(rival) || (isOutbid && isHeld(rival.state.sightings));
    });
  }

  private hasWaited(departure: Departure, head: number, now: number): boolean {
    const waited = now - departure.at;
    if (waited < this.gracePeriod) return false;
    if (head < departure.head && waited < LONGEST_HEAD_WAIT) return false;
    return departure.wave === null || !isExodus(departure.wave) || waited >= EXODUS.wait;
  }
}

function isExodus({ previous, own, next }: Wave): boolean {
  return isMostOfPool(own, next) || (previous !== null && isMostOfPool(previous, own));
}

function isMostOfPool({ heldBefore, left }: Loss, following: Loss | null): boolean {
  return heldBefore >= EXODUS.poolSize && left + (following?.left ?? 0) > heldBefore / 2;
}
