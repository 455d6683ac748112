import type { Logger } from 'pino';
import type { KnownBoot } from '../common/heard.js';
import type { Pool } from '../pool/index.js';
import { Announcer } from './announcer.js';
import { Conduct } from './conduct.js';
import { WireError } from './errors.js';
import type { LastWord } from './farewell.js';
import { Heard, UNHEARD } from './heard.js';
import { gossipCostOf, MAX_MESSAGE_BYTES, MAX_PEERS } from './limits.js';
import { Peer, type PeerContext } from './peer.js';
import type { Replica } from './replica.js';
import { Responder } from './responder.js';
import type { Surroundings, Verdict } from './surroundings.js';
import { Verifier } from './verifier.js';
import { type Batch, decodeMessage, encodeMessage, type Gossip, isGossip, type SignedBytes } from './wire.js';

/** A longer time between ticks means that we were frozen or our clock jumped, not that peers were silent. */
const LONGEST_TICK = 1000;

export interface ReplicatorOptions {
  readonly pool: Pool;
  readonly log: Logger;
  readonly surroundings: Surroundings;
  readonly name: string;
  readonly peerTimeout: number;
  readonly isHealthy: () => boolean;
  /** Since when our event log has been unbroken. */
  readonly unbrokenSince?: () => number;
  /** What an earlier run had heard. */
  readonly heard?: readonly KnownBoot[];
}

export interface PeerReport {
  readonly id: string;
  readonly name: string;
  readonly healthy: boolean;
  readonly head: number | null;
}

/** One node's side of replication, with no I/O of its own: it announces our holdings and copies every peer's. */
export class Replicator {
  readonly conduct: Conduct;
  readonly verifier: Verifier;
  /** How many pages and lists of bodies have come from peers that we had yet to catch up with. */
  catchUpAnswers = 0;
  private readonly announcer: Announcer;
  private readonly heard: Heard;
  private readonly pool: Pool;
  private readonly responder: Responder;
  private readonly peers = new Map<string, Peer>();
  private readonly context: PeerContext;
  private readonly unsubscribe: () => void;
  private readonly began: () => number;
  private runningTime = 0;
  private tickedAt: number;
  private isLeaving = false;
  private stopped = false;
  private sent = (): void => {};

  constructor(options: ReplicatorOptions) {
    const { pool, log, surroundings } = options;
    this.tickedAt = surroundings.now();
    this.began = () => Math.max(0, Math.floor(options.unbrokenSince?.() ?? 0));
    this.verifier = new Verifier(pool, surroundings);
    this.announcer = new Announcer({
      ...options,
      began: this.began,
      countPeers: () => this.peers.size,
      healthyBoots: () => this.replicas().flatMap(([, { status }]) => (status.healthy ? status.boot : [])),
      onSent: () => this.sent(),
    });
    this.pool = pool;
    this.heard = new Heard(options.heard ?? [], surroundings.now, () => pool.cluster.recallsSince);
    const walkOptions = { random: surroundings.random, runningTime: () => this.runningTime };
    this.responder = new Responder(pool, this.announcer, walkOptions, {
      allHeard: () => this.allHeard(),
      // Until a peer has been read in full, some of what we have it down for may be an earlier boot's.
      idsOf: (boots) =>
        this.replicas().flatMap(([id, { hasCaughtUp, status }]) =>
          hasCaughtUp && boots.includes(status.boot) ? id : [],
        ),
    });
    this.conduct = new Conduct(surroundings.now, (peer, reason) => {
      log.warn({ peer }, `Cut off a peer: ${reason}`);
      this.peers.get(peer)?.leave('it was cut off');
      surroundings.disconnect(peer);
    });
    this.context = {
      ...options,
      verifier: this.verifier,
      conduct: this.conduct,
      heard: this.heard,
      runningTime: () => this.runningTime,
      sources: () => this.replicas().map(([, { status }]) => status.boot),
      onCatchUpAnswer: () => this.catchUpAnswers++,
      onCutShort: () => {
        for (const [, { recall }] of this.replicas()) if (recall !== null) recall.isOwed = true;
      },
    };
    this.unsubscribe = pool.subscribe((changes) => this.announcer.announce(changes));
  }

  // What the event log needs, so that subscribers can move between nodes.

  get boot(): number {
    return this.announcer.boot;
  }

  hasSent(version: number): boolean {
    return this.announcer.hasSent(version);
  }

  onSent(listener: () => void): void {
    this.sent = listener;
  }

  heardOf(boot: number): KnownBoot | undefined {
    return boot === this.boot ? this.own() : this.heard.of(boot);
  }

  allHeard(): KnownBoot[] {
    return [...this.heard.all(), this.own()];
  }

  /** How far we have taken each peer's gossip. A node that takes over our subscribers must have got as far. */
  sources(): { boot: number; version: number }[] {
    const versions = [];
    for (const { replica } of this.peers.values()) {
      if (replica?.recall && replica.taken > 0) versions.push({ boot: replica.status.boot, version: replica.taken });
    }
    return versions;
  }

  hasNoted(boot: number, version: number, hash: string, lap: number): boolean | null {
    return this.heard.hasNoted(boot, version, hash, lap);
  }

  isInStep(): boolean {
    return this.replicas().every(([, replica]) => replica.isInStep);
  }

  hasNewPeers(): boolean {
    return [...this.peers.values()].some(({ isNew }) => isNew);
  }

  /** Whether this peer is heard, and has said all that it holds. */
  hasCaughtUpWith(id: string): boolean {
    return this.peers.get(id)?.replica?.hasCaughtUp ?? false;
  }

  /** Call several times a second. */
  tick(): void {
    const now = this.context.surroundings.now();
    this.runningTime += Math.min(LONGEST_TICK, Math.max(0, now - this.tickedAt));
    this.tickedAt = now;
    this.announcer.tick();
    this.responder.expire();
    for (const peer of this.peers.values()) {
      peer.tick();
      if (peer.isGone) this.peers.delete(peer.id);
    }
  }

  /** There is a sign of this peer, or of a new boot of it. Nothing that it says counts until it has answered us. */
  greet(id: string): void {
    if (this.isLeaving || this.conduct.isCutOff(id)) return;
    if (!this.peers.has(id) && this.peers.size < MAX_PEERS) this.peers.set(id, new Peer(id, this.context));
    this.peers.get(id)?.greet();
  }

  /** Takes a gossip message that `author` signed and `neighbour` delivered. */
  async hear(author: string, neighbour: string, bytes: Uint8Array): Promise<Verdict> {
    if (this.conduct.isCutOff(author) || this.conduct.isCutOff(neighbour)) return 'ignored';
    const cost = gossipCostOf(bytes);
    const isRelayed = author !== neighbour;
    if (!this.conduct.allows(neighbour, isRelayed ? 'relayed' : 'authored', cost)) return 'ignored';
    try {
      const message = decodeMessage(bytes, MAX_MESSAGE_BYTES);
      return message !== null && isGossip(message) ? await this.take(author, message, cost, isRelayed) : 'ignored';
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      this.conduct.blame(author, error.message);
      return 'rejected';
    }
  }

  /** Answers a request that `neighbour` made or passed on. */
  answer(neighbour: string, bytes: Uint8Array): Uint8Array {
    try {
      const request = this.stopped ? null : decodeMessage(bytes, MAX_MESSAGE_BYTES);
      return encodeMessage(this.responder.answer(neighbour, request));
    } catch (error) {
      // The neighbour may only have passed it on, so nobody is blamed. Its request rate bounds the cost.
      if (error instanceof WireError) return encodeMessage({ kind: 'refused' });
      throw error;
    }
  }

  knows(id: string): boolean {
    return Boolean(this.peers.get(id)?.replica);
  }

  report(): PeerReport[] {
    return [...this.peers.values()].flatMap(({ id, replica }) => {
      if (replica === null) return [];
      const { name, healthy, head } = replica.status;
      return [{ id, name, healthy, head }];
    });
  }

  /** Where each peer says that the chain is. */
  headClaims(): { id: string; head: number; hash: string | null }[] {
    return this.replicas().flatMap(([id, { status }]) =>
      status.head === null ? [] : { id, head: status.head, hash: status.headHash ?? null },
    );
  }

  /** Takes nothing more from peers. Until `stop`, it still sends what is waiting and answers their requests. */
  beginLeaving(): LastWord {
    const peers = this.replicas().map(([id]) => id);
    this.isLeaving = true;
    for (const peer of this.peers.values()) peer.stop();
    this.peers.clear();
    return { boot: this.boot, version: this.pool.version, peers };
  }

  stop(): void {
    this.beginLeaving();
    this.stopped = true;
    this.unsubscribe();
    this.announcer.sayGoodbye();
  }

  private own(): KnownBoot {
    return { ...UNHEARD, boot: this.boot, version: this.pool.version, began: this.began(), at: this.tickedAt };
  }

  private replicas(): [string, Replica][] {
    return [...this.peers.values()].flatMap(({ id, replica }): [string, Replica][] => (replica ? [[id, replica]] : []));
  }

  private async take(author: string, gossip: Gossip, cost: number, isRelayed: boolean): Promise<Verdict> {
    const peer = this.peers.get(author);
    const replica = peer?.replica;
    if (peer === undefined || replica?.status.boot !== gossip.boot) {
      // A newcomer, a restart, or someone replaying an old boot. Only the author can tell us which.
      if (gossip.kind !== 'goodbye' || replica) this.greet(author);
      return 'ignored';
    }
    if (gossip.kind === 'goodbye') {
      // Its subscribers are on their way here, and may have been told of what those batches hold.
      if (replica.verifying.size > 0) await Promise.allSettled(replica.verifying);
      if (peer.replica === replica) peer.leave('it said goodbye', gossip.covers);
      return 'accepted';
    }
    const isNew = gossip.kind === 'batch' ? replica.inbox.isNew(gossip.seq) : replica.isNew(gossip);
    // An author repeats what it had sent direct so that we pass it on, to a peer whose link with it has failed.
    if (!isNew) return isRelayed ? 'ignored' : 'accepted';
    // A relayed message costs its author only if it is new, or replaying it would get the author cut off.
    if (isRelayed && !this.conduct.allows(author, 'authored', cost)) return 'ignored';
    if (gossip.kind === 'batch') return replica.track(this.takeBatch(peer, replica, gossip, cost));
    replica.beat(gossip, this.runningTime);
    const ahead = Math.max(0, Math.floor((gossip.time ?? 0) - this.context.surroundings.now()));
    this.heard.noteLead(gossip.boot, ahead);
    peer.noteProgress();
    return 'accepted';
  }

  private async takeBatch(peer: Peer, replica: Replica, batch: Batch, cost: number): Promise<Verdict> {
    const { seq, held, left, notes, covers } = batch;
    if (!replica.inbox.reserve(seq, cost)) return 'ignored';
    replica.heardAt = this.runningTime;
    try {
      const signed = held.flatMap(({ hash, body }): SignedBytes[] => (body === null ? [] : [{ hash, body }]));
      const { txs, forged } = await this.verifier.verify(signed);
      const [reason] = forged.values();
      if (reason !== undefined) throw new WireError(`it sent a false transaction: ${reason}`);
      replica.inbox.fill(seq, { held: peer.claims.read(held, txs), left, notes, covers });
    } catch (error) {
      replica.inbox.release(seq);
      throw error;
    }
    if (peer.replica !== replica) return 'ignored';
    this.announcer.overhear(held);
    replica.drain();
    peer.noteProgress();
    return 'accepted';
  }
}
