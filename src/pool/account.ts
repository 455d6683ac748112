import type { Tx } from '../tx/index.js';
import { type Entry, isInView, precedes } from './entry.js';
import type { Head } from './types.js';

/** Arrays grow with 16 spare places, which most senders would never use. Up to this length they are copied instead. */
const EXACT_FIT = 8;

export interface Funds {
  readonly balance: bigint;
  readonly readAt: number;
  readonly goodUntil: number;
  /** Look-ups in a row that left a transaction unpaid for. */
  failures: number;
  /** The first transaction in the view that the balance does not cover. */
  unpaid: Entry | null;
}

/** One sender: its entries in every place, and what the chain says of it. */
export class Account {
  /** In the order of `precedes`. */
  entries: Entry[] = [];
  nextNonce: number | null = null;
  /** False while `nextNonce` is unknown, or may have moved unseen. */
  nonceIsCurrent = false;
  /** The highest nonce that our own Ethereum node has announced as pending, since the account last changed. */
  announcedUpTo = -1;
  /** Null while unknown. With code, its nonce can move in any block, and by more than one for a transaction. */
  hasCode: boolean | null = null;
  /** The hashes of the block at which its nonce was last read, and of our head when its nonce and its balance came. */
  nonceReadAt: string | null = null;
  nonceAnsweredAt: string | null = null;
  balanceAnsweredAt: string | null = null;
  /** The latest block that told us anything of it. A reorg of that block makes us look again. */
  readAt = -1;
  funds: Funds | null = null;
  /** The nonces that the current input has touched. */
  touched: { from: number; to: number } | null = null;
  private underpriced: { head: Head; scannedTo: number; nonce: number | null } | null = null;

  constructor(
    readonly address: string,
    /** A look-up at an earlier block than this may have missed something. */
    public validFrom: number,
    /** It stands for one transaction that has no slot. Its `address` is that hash, and it is never looked up. */
    readonly isSlotless = false,
  ) {}

  add(entry: Entry): void {
    const index = this.firstIndex((other) => precedes(entry.tx, other.tx));
    if (this.entries.length < EXACT_FIT) this.entries = this.entries.toSpliced(index, 0, entry);
    else this.entries.splice(index, 0, entry);
  }

  remove(entry: Entry): void {
    this.entries.splice(this.entries.indexOf(entry, this.indexOfNonce(entry.tx.nonce)), 1);
  }

  /** The index of the first entry at or above `nonce`. */
  indexOfNonce(nonce: number): number {
    return this.firstIndex((entry) => entry.tx.nonce >= nonce);
  }

  slot(nonce: number): Entry[] {
    return this.slotAt(this.indexOfNonce(nonce), nonce);
  }

  slotAt(start: number, nonce: number): Entry[] {
    let end = start;
    while (this.entries[end]?.tx.nonce === nonce) end++;
    return this.entries.slice(start, end);
  }

  touch(from: number, to: number): void {
    this.touched ??= { from, to };
    this.touched.from = Math.min(this.touched.from, from);
    this.touched.to = Math.max(this.touched.to, to);
    if (this.underpriced !== null && from <= this.underpriced.scannedTo) this.underpriced = null;
  }

  isUsed(nonce: number): boolean {
    return this.nextNonce !== null && nonce < this.nextNonce;
  }

  /** Such an announcement stands in for the first look-up. No feed tells when a gap opens, so it counts only until then. */
  isAnnouncedPending(nonce: number): boolean {
    return this.nextNonce === null && nonce <= this.announcedUpTo;
  }

  /** Whether `nextNonce` is the chain's own at this head, and not only a lower bound. */
  isNonceExact(head: Head | null): boolean {
    return this.nonceIsCurrent && this.nonceReadAt === head?.hash;
  }

  /** Whether to believe in a gap. A fresh answer must do, since on a fast chain none may ever be exact. */
  isNonceChecked(head: Head | null): boolean {
    return this.nonceIsCurrent && (this.hasCode === false || this.nonceAnsweredAt === head?.hash);
  }

  /** Whether the leader of an earlier slot cannot pay a base fee. It resumes its last scan, as a sender may have thousands. */
  hasUnderpricedBelow(nonce: number, head: Head, isUnderpriced: (tx: Tx, head: Head) => boolean): boolean {
    if (this.entries[0]?.tx.nonce === nonce) return false;
    if (this.underpriced?.head !== head) this.underpriced = { head, scannedTo: -1, nonce: null };
    const scan = this.underpriced;
    for (let index = this.indexOfNonce(scan.scannedTo + 1); scan.nonce === null; index++) {
      const entry = this.entries[index];
      if (entry === undefined || entry.tx.nonce >= nonce) break;
      const leads = isInView(entry.place) && entry.state.replacedBy === null && !this.isUsed(entry.tx.nonce);
      if (leads && isUnderpriced(entry.tx, head)) scan.nonce = entry.tx.nonce;
      scan.scannedTo = entry.tx.nonce;
    }
    return scan.nonce !== null && scan.nonce < nonce;
  }

  private firstIndex(isPast: (entry: Entry) => boolean): number {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const entry = this.entries[middle];
      if (entry === undefined || isPast(entry)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
