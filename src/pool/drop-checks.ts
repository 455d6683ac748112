import { type Entry, isInView } from './entry.js';
import { DROP_CHECK_RETRY, EXODUS, LONGEST_HEAD_WAIT } from './limits.js';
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
  private readonly askedAt = new Map<Entry, number>();
  private readonly waves = new Map<SourceId, Wave>();

  constructor(private readonly gracePeriod: number) {}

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

  isOrphan(entry: Entry): boolean {
    return this.orphans.has(entry);
  }

  adopt(entry: Entry): void {
    if (this.orphans.delete(entry)) this.askedAt.delete(entry);
  }

  setOvertaken(entry: Entry, isOvertaken: boolean): void {
    if (isOvertaken) this.overtaken.add(entry);
    else if (this.overtaken.size > 0) this.overtaken.delete(entry);
  }

  /** Call when an entry leaves the view. */
  forget(entry: Entry, byBlock: boolean): void {
    const wave = this.orphans.get(entry)?.wave;
    if (wave && byBlock) wave.own.left--;
    this.orphans.delete(entry);
    this.overtaken.delete(entry);
    this.askedAt.delete(entry);
  }

  take(max: number, head: number, now: number): string[] {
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
      if (hashes.length >= max || now < departure.at + this.gracePeriod) break;
      if (this.isDue(entry, departure, head, now)) ask(entry);
    }
    return hashes;
  }

  /** Why to drop an entry that our node has not mined, or null if things have changed since we asked. */
  verdict(entry: Entry, isPooled: boolean, head: number, now: number): DropReason | null {
    if (this.overtaken.has(entry)) return 'NONCE_USED';
    const departure = this.orphans.get(entry);
    if (isPooled || departure === undefined || !this.askedAt.has(entry)) return null;
    return this.isDue(entry, departure, head, now) ? departure.reason : null;
  }

  expire(now: number): void {
    for (const [source, { since }] of this.waves) if (now - since >= 2 * EXODUS.window) this.waves.delete(source);
  }

  private isDue(entry: Entry, departure: Departure, head: number, now: number): boolean {
    const waited = now - departure.at;
    if (waited < this.gracePeriod) return false;
    if (head < departure.head && waited < LONGEST_HEAD_WAIT) return false;
    if (departure.wave !== null && isExodus(departure.wave) && waited < EXODUS.wait) return false;
    return entry.state.replacedBy === null || !entry.account.slot(entry.tx.nonce).some(isHeldInView);
  }
}

function isExodus({ previous, own, next }: Wave): boolean {
  return isMostOfPool(own, next) || (previous !== null && isMostOfPool(previous, own));
}

function isMostOfPool({ heldBefore, left }: Loss, following: Loss | null): boolean {
  return heldBefore >= EXODUS.poolSize && left + (following?.left ?? 0) > heldBefore / 2;
}

function isHeldInView({ place, state }: Entry): boolean {
  return isInView(place) && isHeld(state.sightings);
}
