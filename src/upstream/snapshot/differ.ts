import { createHash } from 'node:crypto';
import type { Listing } from '../../pool/index.js';
import { TxError } from '../../tx/index.js';
import { parseJson } from '../rpc/json.js';
import { readPooledTx } from '../transactions.js';
import { type PackedHolding, pack, type Slice } from './messages.js';
import type { Visitor } from './scanner.js';

/** Taking in a slice must not stall the main thread, so it ends at either of these. */
const SLICE_TXS = 250;
const SLICE_BYTES = 2 * 2 ** 20;
const SWEEP_TXS = 400;

// A mark is the number of the snapshot that last listed a transaction, and in the two lowest bits how it was reported.
const LISTING_BITS: Readonly<Record<Listing, number>> = { pending: 0, queued: 1, unknown: 2 };
const TO_RESEND = 3;
const ROUND_STEP = 4;
const ROUND_LIMIT = 2 ** 30;

/** Erigon's `baseFee` bucket holds what other clients call pending: next in line, but priced under the base fee. */
function listingOf(bucket: string): Listing {
  if (bucket === 'pending' || bucket === 'baseFee') return 'pending';
  return bucket === 'queued' ? 'queued' : 'unknown';
}

/** Remembers what has been reported to the main thread, and works out how each snapshot differs from it. */
export class Differ implements Visitor {
  /** As large as the Ethereum node's pool, plus what has left it since the last whole snapshot. */
  private readonly marks = new Map<string, number>();
  /** Where the next slice of a sweep goes on. */
  private unswept: IterableIterator<[string, number]> | null = null;
  /** Digests of the unreadable transactions in this snapshot and in the one before, so that each counts once. */
  private skipped = new Set<string>();
  private skippedBefore = new Set<string>();
  private round = 0;
  private seen = 0;
  private listed: PackedHolding[] = [];
  private unreadable: string[] = [];
  private bytes = 0;

  constructor(private readonly chainId: bigint) {}

  get isSliceFull(): boolean {
    return this.listed.length + this.unreadable.length >= SLICE_TXS || this.bytes >= SLICE_BYTES;
  }

  /** Whether a transaction that was reported has not been met in this snapshot. */
  get hasAbsences(): boolean {
    return this.marks.size > this.seen;
  }

  begin(resend: readonly string[] | 'all'): void {
    for (const hash of resend === 'all' ? this.marks.keys() : resend) this.marks.set(hash, this.round + TO_RESEND);
    this.unswept = null;
    this.round = (this.round % ROUND_LIMIT) + ROUND_STEP;
    this.seen = 0;
    this.skippedBefore = this.skipped;
    this.skipped = new Set();
  }

  knows(hash: string, bucket: string): boolean {
    const mark = this.marks.get(hash);
    if (mark === undefined) return hash !== hash.toLowerCase() && this.knows(hash.toLowerCase(), bucket);
    const reported = mark % ROUND_STEP;
    if (reported === TO_RESEND) return false;
    // A client that lists its buckets one after another may show a moving transaction in two.
    if (mark - reported === this.round) return true;
    const listing = listingOf(bucket);
    this.mark(hash, listing);
    if (reported !== LISTING_BITS[listing]) this.listed.push([hash, listing]);
    return true;
  }

  read(json: string, bucket: string): void {
    const tx = readPooledTx(parseJson(json), this.chainId);
    if (tx instanceof TxError) {
      const digest = createHash('sha256').update(json).digest('base64');
      if (!this.skippedBefore.has(digest)) this.unreadable.push(tx.message);
      this.skipped.add(digest);
    } else if (!this.knows(tx.hash, bucket)) {
      const listing = listingOf(bucket);
      this.mark(tx.hash, listing);
      this.listed.push(pack(tx, listing));
      this.bytes += json.length;
    }
  }

  /** What is new or has moved since the last call. */
  takeSlice(): Pick<Slice, 'listed' | 'unreadable'> {
    const { listed, unreadable } = this;
    this.listed = [];
    this.unreadable = [];
    this.bytes = 0;
    return { listed, unreadable };
  }

  /** Forgets and returns some of the absent transactions. Only for a snapshot that ended whole. */
  sweep(): string[] {
    const max = Math.min(SWEEP_TXS, this.marks.size - this.seen);
    const gone: string[] = [];
    this.unswept ??= this.marks.entries();
    for (const [hash, mark] of this.unswept) {
      if (mark - (mark % ROUND_STEP) === this.round) continue;
      this.marks.delete(hash);
      if (gone.push(hash) >= max) break;
    }
    return gone;
  }

  private mark(hash: string, listing: Listing): void {
    this.marks.set(hash, this.round + LISTING_BITS[listing]);
    this.seen++;
  }
}
