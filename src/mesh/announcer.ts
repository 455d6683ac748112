import type { Changes, HoldingChange, Pool } from '../pool/index.js';
import { bytesOf, sizeOf } from '../tx/index.js';
import { Budget } from './budget.js';
import { Carried } from './carried.js';
import { batchCostOf, ENTRIES_PER_MESSAGE, GOSSIP_SENT, gossipCostOf, KIB } from './limits.js';
import type { Surroundings } from './surroundings.js';
import {
  type Batch,
  encodeMessage,
  type Gossip,
  type Heartbeat,
  type Held,
  type Left,
  printableName,
  type VersionedNote,
} from './wire.js';

/** Bounds the time to notice a lost last batch. A short `peerTimeout` shortens it. */
const HEARTBEAT_PERIOD = 2000;
/** Each node checks and relays every heartbeat, so in a large mesh those that say nothing new are sent less often. */
const IDLE_PERIOD_PER_PEER = 250;
/** One heartbeat can be lost without its peers taking a node to have been absent. */
const LONGEST_IDLE_PERIOD = 4000;
/** Bodies in one batch. Those that do not fit go as hashes, and peers that lack them ask. */
const BODY_BYTES_PER_BATCH = 160 * KIB;
/** Changes waiting to be sent. More is a flood, such as a first snapshot, which peers had better pull. */
const MAX_BACKLOG = 8192;
/** During a flood an input this small is still announced, so the pending feed stays live. */
const SMALL_INPUT = 64;
/** How often a flood is reported to peers, and checked for having ended. */
const FLOOD_PERIOD = 1000;

export interface AnnouncerOptions {
  readonly pool: Pool;
  readonly surroundings: Surroundings;
  readonly name: string;
  readonly isHealthy: () => boolean;
  readonly began: () => number;
  readonly peerTimeout: number;
  readonly countPeers: () => number;
  readonly healthyBoots: () => number[];
  /** Called when `hasSent` may have changed. */
  readonly onSent: () => void;
}

/** Tells the mesh what our own Ethereum node holds, in numbered batches. */
export class Announcer {
  readonly boot: number;
  private seq = 0;
  private beat = 0;
  /** The latest change to each hash. A holding that came and went still goes out, as a page may have listed it. */
  private readonly backlog = new Map<string, HoldingChange>();
  private notes: VersionedNote[] = [];
  /** The pool's latest version, and the latest whose changes have all been sent, or skipped so that peers pull. */
  private version: number;
  private covers: number;
  private flood: { since: number; unsent: number } | null = null;
  private lastBeat: (Heartbeat & { at: number }) | null = null;
  private readonly budget = new Budget(GOSSIP_SENT);
  private readonly carried: Carried;
  private isPausing = false;

  constructor(private readonly options: AnnouncerOptions) {
    this.boot = options.surroundings.random();
    this.carried = new Carried(this.boot, options.healthyBoots);
    this.version = options.pool.version;
    this.covers = this.version;
  }

  private get waiting(): number {
    return this.backlog.size + this.notes.length;
  }

  announce({ localHoldings: changes, notes, version }: Pick<Changes, 'localHoldings' | 'notes' | 'version'>): void {
    const count = changes.length + notes.length;
    if (count === 0) return;
    this.version = version;
    const now = this.options.surroundings.now();
    if (this.waiting + count > MAX_BACKLOG) {
      this.flood ??= { since: now, unsent: 0 };
      this.flood.unsent += this.waiting;
      this.backlog.clear();
      this.notes = [];
    }
    if (this.flood !== null && count > SMALL_INPUT) {
      this.flood.unsent += count;
      for (const { hash } of changes) this.backlog.delete(hash);
    } else {
      for (const change of changes) {
        if (change.kind === 'left' || change.tx?.raw !== null) this.backlog.set(change.hash, change);
        if (change.kind === 'held' && change.tx?.raw) this.carried.consider(change.hash, sizeOf(change.tx), now);
      }
      for (const note of notes) this.notes.push({ ...note, version });
    }
    this.flush(now);
  }

  /** A subscriber is told only what peers have been sent, unless that would take long. Its cursor then waits for them. */
  hasSent(version: number): boolean {
    const isSwamped = this.flood !== null || this.waiting > ENTRIES_PER_MESSAGE;
    return version <= this.covers || isSwamped || this.options.countPeers() === 0;
  }

  /** Notes the bodies in a peer's batch, which ours can then leave out. */
  overhear(held: readonly Held[]): void {
    const now = this.options.surroundings.now();
    this.carried.overhear(held, now);
    if (this.isPausing) this.flush(now);
  }

  tick(): void {
    const now = this.options.surroundings.now();
    const skipped = this.reportFlood(now);
    this.advance();
    if (skipped || this.isBeatDue(now)) {
      const heartbeat = this.heartbeat();
      this.lastBeat = { ...heartbeat, at: now };
      this.publish(heartbeat, now);
    }
    this.flush(now);
  }

  heartbeat(): Heartbeat {
    const { pool, name, isHealthy, began } = this.options;
    return {
      kind: 'heartbeat',
      boot: this.boot,
      seq: this.seq,
      beat: ++this.beat,
      name: printableName(name),
      healthy: isHealthy(),
      head: pool.view.head?.number ?? null,
      headHash: pool.view.head?.hash,
      covers: this.covers,
      time: Math.floor(this.options.surroundings.now()),
      began: began(),
    };
  }

  sayGoodbye(): void {
    this.publish({ kind: 'goodbye', boot: this.boot, covers: this.version }, this.options.surroundings.now());
  }

  private isBeatDue(now: number): boolean {
    // The distance, so that a clock that is set back does not silence us.
    return this.lastBeat === null || Math.abs(now - this.lastBeat.at) >= this.pauseAfter(this.lastBeat);
  }

  private pauseAfter({ head, seq, healthy }: Heartbeat): number {
    const { pool, peerTimeout, isHealthy, countPeers } = this.options;
    const usual = Math.min(HEARTBEAT_PERIOD, peerTimeout / 5);
    if (head !== (pool.view.head?.number ?? null)) return usual / 4;
    const idle = Math.min(countPeers() * IDLE_PERIOD_PER_PEER, LONGEST_IDLE_PERIOD, peerTimeout / 5);
    return idle > usual && seq === this.seq && healthy === isHealthy() ? idle : usual;
  }

  /** Skips a number for what went unsent. To peers that is a lost batch, so they pull. */
  private reportFlood(now: number): boolean {
    if (this.flood === null || Math.abs(now - this.flood.since) < FLOOD_PERIOD) return false;
    const { unsent } = this.flood;
    this.flood = unsent > MAX_BACKLOG / 2 ? { since: now, unsent: 0 } : null;
    if (unsent > 0) this.seq++;
    return unsent > 0;
  }

  private flush(now: number): void {
    const wait = this.carried.waitLeft(now);
    if (wait > 0) this.flushAfter(wait);
    while (wait === 0 && this.waiting > 0 && this.budget.isOpen(now)) {
      this.publish({ kind: 'batch', boot: this.boot, seq: ++this.seq, ...this.takeBatch() }, now);
    }
    this.advance();
    this.options.onSent();
  }

  private flushAfter(wait: number): void {
    if (this.isPausing) return;
    this.isPausing = true;
    const { surroundings } = this.options;
    void surroundings.pause(wait).then(() => {
      this.isPausing = false;
      this.flush(surroundings.now());
    });
  }

  private advance(): void {
    if (this.waiting === 0 && !this.flood?.unsent) this.covers = this.version;
  }

  private takeBatch(): Pick<Batch, 'held' | 'left' | 'notes' | 'covers'> {
    const held: Held[] = [];
    const left: Left[] = [];
    // Hashes alone clear a long backlog ten times as fast.
    let room = this.backlog.size > ENTRIES_PER_MESSAGE ? 0 : BODY_BYTES_PER_BATCH;
    for (const [hash, change] of this.backlog) {
      if (held.length + left.length === ENTRIES_PER_MESSAGE) break;
      this.backlog.delete(hash);
      if (change.kind === 'left') {
        left.push({ hash, head: Math.max(0, change.head) });
        continue;
      }
      const { tx, listed, firstSeenAt } = change;
      const body = tx !== null && sizeOf(tx) <= room && this.carried.offer(hash) ? bytesOf(tx) : null;
      room -= body?.length ?? 0;
      held.push({ hash, listed, firstSeenAt, body });
    }
    // After the holdings, so that a peer has the transaction that a note is of.
    const notes = this.notes.splice(0, ENTRIES_PER_MESSAGE - held.length - left.length);
    this.advance();
    return { held, left, notes: notes.length > 0 ? notes : undefined, covers: this.covers };
  }

  private publish(gossip: Gossip, now: number): void {
    const message = encodeMessage(gossip);
    const cost = gossip.kind === 'batch' ? batchCostOf(message, this.options.countPeers()) : gossipCostOf(message);
    this.budget.spend(cost, now);
    this.options.surroundings.publish(message);
  }
}
