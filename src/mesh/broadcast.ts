import {
  circleOf,
  decodeFrame,
  decodeReceipt,
  encodeFrame,
  encodeReceipt,
  type Frame,
  type Receipt,
} from './direct-wire.js';

// Waits are counted in checks, so that a freeze of our own blames no link.

/** A receipt is normally here by then. */
const RECEIPT_DUE = 2;
/** A peer that is late is more often busy than cut off, and relayed copies would make every node busier. */
const LONGEST_PATIENCE = 10;
const NOTHING = new Uint8Array(0);

export interface BroadcastOptions {
  readonly id: string;
  /** The checks that `PeerTimeout` lasts. A failed link must be noticed well within it. */
  readonly timeoutChecks: number;
  /** Every member that we are connected to or hear. */
  peers(): string[];
  /** Whether it is a member, and direct gossip can be sent to it. */
  isLinked(peer: string): boolean;
  sendSigned(message: Uint8Array): void;
  sendFrame(frame: Uint8Array): void;
  sendReceipt(peer: string, receipt: Uint8Array): void;
}

interface Link {
  /** The latest of our frames that it has had, and its circle as it last told us. */
  confirmed: number;
  circle: string | null;
  /** The latest of its frames that we have had, and our last receipt. */
  heard: number;
  told: Receipt | null;
}

/**
 * Picks the way for our gossip. It goes direct, unsigned and never relayed, while that provably reaches everyone: each
 * peer is a neighbour that confirms our frames, and knows of just the nodes that we do. Otherwise it goes signed, for
 * relays to pass on, and what some peer has yet to confirm goes that way again.
 */
export class Broadcast {
  isDirect = false;
  private hasEnded = false;
  private circle = '';
  /** The limit on connections bounds this. */
  private readonly links = new Map<string, Link>();
  private sent = 0;
  /** `sent` at the latest checks, the latest first. */
  private readonly sentAtChecks = new Array<number>(LONGEST_PATIENCE + 1).fill(0);
  /** The sending rate and the patience for receipts bound this. */
  private unconfirmed: Frame[] = [];
  private readonly patience: number;

  constructor(private readonly options: BroadcastOptions) {
    this.patience = Math.max(RECEIPT_DUE, Math.min(LONGEST_PATIENCE, Math.floor(options.timeoutChecks / 4)));
  }

  publish(message: Uint8Array): void {
    if (this.isDirect) this.unconfirmed.push(this.sendFrame(message));
    else this.options.sendSigned(message);
  }

  /** Gives the message in it, which may be empty. Throws `WireError`. */
  takeFrame(peer: string, bytes: Uint8Array): Uint8Array {
    const { number, message } = decodeFrame(bytes);
    const link = this.linkTo(peer);
    if (link !== undefined) link.heard = number;
    return message;
  }

  /** Throws `WireError`. */
  takeReceipt(peer: string, bytes: Uint8Array): void {
    const { number, circle } = decodeReceipt(bytes);
    const link = this.linkTo(peer);
    if (link === undefined) return;
    // A higher number is for an earlier boot of ours.
    if (number <= this.sent) link.confirmed = Math.max(link.confirmed, number);
    link.circle = circle;
    if (circle !== this.circle) this.fallBack();
  }

  /** Call twice a second. */
  check(): void {
    this.sentAtChecks.pop();
    this.sentAtChecks.unshift(this.sent);
    this.review();
    for (const [peer, link] of this.links) {
      if (link.told?.number === link.heard && link.told.circle === this.circle) continue;
      link.told = { number: link.heard, circle: this.circle };
      this.options.sendReceipt(peer, encodeReceipt(link.told));
    }
    // If a frame or a receipt was lost, only a receipt for a later frame can show that the link works.
    const isInDoubt = (link: Link): boolean => link.circle === null || this.lags(link, RECEIPT_DUE);
    if ([...this.links.values()].some(isInDoubt)) this.sendFrame(NOTHING);
  }

  /** Call as soon as a neighbour has come or gone. */
  review(): void {
    const peers = new Set(this.options.peers());
    this.circle = circleOf([this.options.id, ...peers]);
    for (const peer of this.links.keys()) if (!this.options.isLinked(peer)) this.links.delete(peer);
    const links = [...peers].flatMap((peer) => this.linkTo(peer) ?? []);
    const areSound = links.every((link) => link.circle === this.circle && !this.lags(link, this.patience));
    if (this.hasEnded || peers.size === 0 || links.length < peers.size || !areSound) {
      this.fallBack();
      return;
    }
    this.isDirect = true;
    const confirmed = Math.min(...links.map((link) => link.confirmed));
    this.unconfirmed = this.unconfirmed.filter(({ number }) => number > confirmed);
  }

  /** A stopping node has no time to find out that a link has failed. */
  endDirect(): void {
    this.hasEnded = true;
    this.fallBack();
  }

  private linkTo(peer: string): Link | undefined {
    if (!this.links.has(peer) && this.options.isLinked(peer)) {
      this.links.set(peer, { confirmed: this.sent, circle: null, heard: 0, told: null });
    }
    return this.links.get(peer);
  }

  private lags({ confirmed }: Link, checks: number): boolean {
    return confirmed < (this.sentAtChecks[checks] ?? 0);
  }

  private sendFrame(message: Uint8Array): Frame {
    const frame = { number: ++this.sent, message };
    this.options.sendFrame(encodeFrame(frame));
    return frame;
  }

  private fallBack(): void {
    this.isDirect = false;
    for (const { message } of this.unconfirmed.splice(0)) this.options.sendSigned(message);
  }
}
