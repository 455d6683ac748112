import { sizeOf } from '../tx/index.js';
import type { Entry } from './entry.js';
import { PEER_BYTES } from './limits.js';
import { holdingOf } from './sightings.js';
import { SortedIndex } from './sorted-index.js';
import { LOCAL, type SourceId } from './types.js';

interface Share {
  readonly byPrice: SortedIndex<Entry>;
  bytes: number;
}

/** Entries that compete for one capacity, and rule 9: which of them goes when there are too many. */
export class Shelf {
  /** Among equal prices the newest ranks lowest, so a newcomer that only matches the cheapest displaces nothing. */
  readonly byPrice = new SortedIndex<Entry>();
  private readonly shares = new Map<SourceId, Share>();
  private peerCount = 0;
  private peerBytes = 0;

  constructor(readonly capacity: number) {}

  get size(): number {
    return this.byPrice.size;
  }

  add(entry: Entry): void {
    this.byPrice.add(entry.price, -entry.serial, entry, entry.tip);
    entry.sponsor = this.sponsorFor(entry);
    this.charge(entry);
  }

  remove(entry: Entry): void {
    this.byPrice.delete(entry.price, -entry.serial);
    this.refund(entry);
  }

  /** Call when the holders of an entry on this shelf have changed. */
  reassign(entry: Entry): void {
    const sponsor = this.sponsorFor(entry);
    if (sponsor === entry.sponsor) return;
    this.refund(entry);
    entry.sponsor = sponsor;
    this.charge(entry);
  }

  /** The entry that must go, if the shelf is too full. */
  victim(): Entry | undefined {
    if (this.peerBytes > PEER_BYTES) {
      return [...this.shares.values()].reduce((a, b) => (b.bytes > a.bytes ? b : a)).byPrice.lowest;
    }
    if (this.size <= this.capacity) return undefined;
    if (this.peerCount === 0) return this.byPrice.lowest;
    const fairShare = this.leftForPeers / this.shares.size;
    let cheapest: Entry | undefined;
    for (const { byPrice } of this.shares.values()) {
      const candidate = byPrice.size > fairShare ? byPrice.lowest : undefined;
      if (candidate !== undefined && (cheapest === undefined || goesBefore(candidate, cheapest))) cheapest = candidate;
    }
    return cheapest;
  }

  /** How many more of this source's transactions would stay. */
  roomFor(source: SourceId): number {
    if (source === LOCAL) return this.leftForPeers;
    const share = this.shares.get(source);
    const peers = this.shares.size + (share === undefined ? 1 : 0);
    // The margin keeps us from fetching bodies only to evict them again.
    const isShortOfBytes = this.peerBytes > 0.9 * PEER_BYTES && (share?.bytes ?? 0) > (0.9 * PEER_BYTES) / peers;
    if (isShortOfBytes) return 0;
    return Math.max(this.capacity - this.size, Math.floor(this.leftForPeers / peers) - this.countOf(source));
  }

  countOf(peer: SourceId): number {
    return this.shares.get(peer)?.byPrice.size ?? 0;
  }

  private get leftForPeers(): number {
    return this.capacity - (this.size - this.peerCount);
  }

  /** An entry with no holder left keeps its sponsor, or a peer could fill the shelf by announcing and withdrawing. */
  private sponsorFor({ sponsor, state: { sightings } }: Entry): SourceId | null {
    if (holdingOf(sightings, LOCAL) !== undefined) return null;
    if (sponsor !== null && holdingOf(sightings, sponsor) !== undefined) return sponsor;
    let lightest: SourceId | undefined;
    for (const { source, listed } of sightings) {
      if (listed !== null && (lightest === undefined || this.countOf(source) < this.countOf(lightest)))
        lightest = source;
    }
    return lightest ?? sponsor;
  }

  private charge(entry: Entry): void {
    if (entry.sponsor === null) return;
    let share = this.shares.get(entry.sponsor);
    if (share === undefined) {
      share = { byPrice: new SortedIndex(), bytes: 0 };
      this.shares.set(entry.sponsor, share);
    }
    share.byPrice.add(entry.price, -entry.serial, entry);
    share.bytes += sizeOf(entry.tx);
    this.peerBytes += sizeOf(entry.tx);
    this.peerCount++;
  }

  private refund(entry: Entry): void {
    const share = entry.sponsor === null ? undefined : this.shares.get(entry.sponsor);
    if (entry.sponsor === null || share === undefined) return;
    share.byPrice.delete(entry.price, -entry.serial);
    share.bytes -= sizeOf(entry.tx);
    this.peerBytes -= sizeOf(entry.tx);
    this.peerCount--;
    if (share.byPrice.size === 0) this.shares.delete(entry.sponsor);
  }
}

function goesBefore(a: Entry, b: Entry): boolean {
  return a.price < b.price || (a.price === b.price && a.serial > b.serial);
}
