import type { ShelfName } from './entry.js';
import { BODY_RETRY, STUBS_OF_PEERS, STUBS_PER_SOURCE } from './limits.js';
import type { Sightings } from './sightings.js';
import { SortedIndex } from './sorted-index.js';
import { LOCAL, type SourceId, type Wanted } from './types.js';

/** How many stubs that are not yet due one call may pass over. */
const SCAN_MARGIN = 4096;

/** The holdings of a transaction whose body we have not got, or had no room for. */
export class Stub {
  askedOf: SourceId | null = null;
  askedAt = 0;
  retryAfter = 0;

  constructor(
    readonly hash: string,
    readonly serial: number,
    public sightings: Sightings,
    /** Where it needs room. Null if only the body is missing. */
    readonly evicted: { readonly shelf: ShelfName; readonly price: number } | null,
  ) {}

  /** Whether to ask `source` now. The one asked last waits longer, so that a peer that never answers yields its turn. */
  claim(source: SourceId, now: number): boolean {
    if (now < this.askedAt + this.retryAfter * (source === this.askedOf ? 2 : 1)) return false;
    this.askedOf = source;
    this.askedAt = now;
    this.retryAfter = Math.min(Math.max(2 * this.retryAfter, BODY_RETRY.first), BODY_RETRY.longest);
    return true;
  }
}

class SourceStubs {
  readonly bodiless = new Set<Stub>();
  /** Those of them that the source has not yet answered for. */
  readonly awaited = new Set<string>();
  readonly evicted: Record<ShelfName, SortedIndex<Stub>> = {
    pending: new SortedIndex(),
    queued: new SortedIndex(),
    hidden: new SortedIndex(),
  };
  count = 0;
  lostTrack = false;
}

const SHELVES = ['pending', 'queued', 'hidden'] as const;

/** Each source's stubs, indexed to say which bodies are worth asking it for. */
export class Stubs {
  private readonly bySource = new Map<SourceId, SourceStubs>();
  private ofPeers = 0;

  /** False if the source has too many already. */
  add(source: SourceId, stub: Stub): boolean {
    const stubs = this.bySource.get(source) ?? new SourceStubs();
    this.bySource.set(source, stubs);
    if (stubs.count >= this.limitFor(source)) {
      stubs.lostTrack = true;
      return false;
    }
    if (stub.evicted === null) stubs.awaited.add(stub.hash);
    if (stub.evicted === null) stubs.bodiless.add(stub);
    else stubs.evicted[stub.evicted.shelf].add(stub.evicted.price, -stub.serial, stub);
    stubs.count++;
    if (source !== LOCAL) this.ofPeers++;
    return true;
  }

  remove(source: SourceId, stub: Stub): void {
    const stubs = this.bySource.get(source);
    if (stubs === undefined) return;
    stubs.awaited.delete(stub.hash);
    if (stub.evicted === null) stubs.bodiless.delete(stub);
    else stubs.evicted[stub.evicted.shelf].delete(stub.evicted.price, -stub.serial);
    stubs.count--;
    if (source !== LOCAL) this.ofPeers--;
    if (stubs.count === 0 && !stubs.lostTrack) this.bySource.delete(source);
  }

  /** Call when a source is lost, since nobody will ask it for everything. */
  forgive(source: SourceId): void {
    const stubs = this.bySource.get(source);
    if (stubs?.count === 0) this.bySource.delete(source);
    else if (stubs !== undefined) stubs.lostTrack = false;
  }

  awaitsBodies(source: SourceId): boolean {
    const stubs = this.bySource.get(source);
    return stubs !== undefined && (stubs.awaited.size > 0 || stubs.lostTrack);
  }

  stopAwaiting(source: SourceId, hashes: readonly string[]): void {
    for (const hash of hashes) this.bySource.get(source)?.awaited.delete(hash);
  }

  countOf(source: SourceId): number {
    return this.bySource.get(source)?.count ?? 0;
  }

  takeWanted(source: SourceId, max: number, now: number, roomOn: (shelf: ShelfName) => number): Wanted {
    const stubs = this.bySource.get(source);
    if (stubs === undefined) return { hashes: [], everything: false };
    const hashes: string[] = [];
    for (const shelf of SHELVES) {
      // Those already asked for use up room too.
      let room = Math.min(roomOn(shelf), max + SCAN_MARGIN);
      for (const stub of stubs.evicted[shelf].descending()) {
        if (room-- <= 0 || hashes.length >= max) break;
        if (stub.claim(source, now)) hashes.push(stub.hash);
      }
    }
    let toScan = Math.min(stubs.bodiless.size, max + SCAN_MARGIN);
    for (const stub of stubs.bodiless) {
      if (toScan-- <= 0 || hashes.length >= max) break;
      if (stub.claim(source, now)) hashes.push(stub.hash);
      stubs.bodiless.delete(stub);
      stubs.bodiless.add(stub);
    }
    const everything = stubs.lostTrack && stubs.count < this.limitFor(source) / 2;
    if (everything) this.forgive(source);
    return { hashes, everything };
  }

  /** Once peers have filled the total, each may still have an equal part of it. */
  private limitFor(source: SourceId): number {
    if (source === LOCAL || this.ofPeers < STUBS_OF_PEERS) return STUBS_PER_SOURCE;
    return Math.min(STUBS_PER_SOURCE, STUBS_OF_PEERS / this.bySource.size);
  }
}
