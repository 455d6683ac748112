import type { Holding } from '../pool/index.js';
import type { Left, VersionedNote } from './wire.js';

/** How long a batch may be missing before it counts as lost. Relays and verification reorder by less. */
const GAP_PATIENCE = 500;
/** What one peer's batches may weigh while they wait: about 16 full ones. More are let go, which makes a gap. */
const MAX_WAITING_BYTES = 4 * 1024 * 1024;

export interface VerifiedBatch {
  readonly held: readonly Holding[];
  readonly left: readonly Left[];
  readonly notes?: readonly VersionedNote[];
  readonly covers?: number;
}

interface Place {
  readonly weight: number;
  /** Null while it is being verified. */
  batch: VerifiedBatch | null;
}

/** Puts one boot's batches back in order, and notices when one is lost. */
export class Inbox {
  private readonly waiting = new Map<number, Place>();
  private weight = 0;
  /** The highest number known to have been used. */
  private latest: number;
  private gap: { after: number; since: number } | null = null;

  constructor(private taken: number) {
    this.latest = taken;
  }

  isNew(seq: number): boolean {
    return seq > this.taken && !this.waiting.has(seq);
  }

  /** Every batch up to this one has been taken, or given up. */
  has(seq: number): boolean {
    return seq <= this.taken;
  }

  expect(seq: number): void {
    this.latest = Math.max(this.latest, seq);
  }

  /** Keeps a new batch's place while it is verified. False if there is no room. */
  reserve(seq: number, weight: number): boolean {
    this.expect(seq);
    if (this.weight + weight > MAX_WAITING_BYTES) return false;
    this.waiting.set(seq, { weight, batch: null });
    this.weight += weight;
    return true;
  }

  fill(seq: number, batch: VerifiedBatch): void {
    const place = this.waiting.get(seq);
    if (place !== undefined) place.batch = batch;
  }

  release(seq: number): void {
    this.weight -= this.waiting.get(seq)?.weight ?? 0;
    this.waiting.delete(seq);
  }

  /** The next batch in order, if it is ready. */
  take(): VerifiedBatch | null {
    const batch = this.waiting.get(this.taken + 1)?.batch ?? null;
    if (batch !== null) this.release(++this.taken);
    return batch;
  }

  /** Gives up on batches that have been missing for too long. True if it did, and a pull must make up for them. */
  skipLost(now: number): boolean {
    if (this.taken >= this.latest || this.waiting.has(this.taken + 1)) return false;
    if (this.gap?.after !== this.taken) this.gap = { after: this.taken, since: now };
    if (now - this.gap.since < GAP_PATIENCE) return false;
    this.skipTo(Math.min(this.latest + 1, ...this.waiting.keys()) - 1);
    return true;
  }

  /** A pull that starts now covers everything up to `seq`. */
  skipTo(seq: number): void {
    this.expect(seq);
    this.taken = Math.max(this.taken, seq);
    for (const waiting of this.waiting.keys()) if (waiting <= seq) this.release(waiting);
  }
}
