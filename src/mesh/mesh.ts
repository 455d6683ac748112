import { randomInt } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { peerIdFromString } from '@libp2p/peer-id';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import type { KnownBoot } from '../common/heard.js';
import type { Pool } from '../pool/index.js';
import { hasNativeRecovery } from '../tx/index.js';
import { Broadcast } from './broadcast.js';
import { type ClusterNames, clusterNamesOf } from './cluster-names.js';
import { Discovery } from './discovery.js';
import { MeshError, messageOf, WireError } from './errors.js';
import { type LastWord, waitUntilGoodbyeIsRead, waitUntilHeard } from './farewell.js';
import { type FilterOptions, FilterRequests } from './filter-requests.js';
import { DirectGossip, type DirectKind, Gossip } from './gossip.js';
import { GossipReceipts } from './gossip-receipts.js';
import { createHost, type Host, type HostOptions, hangUp, startHost, stopHost } from './host.js';
import { KnownPeers } from './known-peers.js';
import { gossipCostOf } from './limits.js';
import { CHECK_PERIOD, Neighbours } from './neighbours.js';
import { Reachability } from './reachability.js';
import { Readiness } from './readiness.js';
import { Recovery } from './recovery.js';
import { type PeerReport, Replicator } from './replicator.js';
import { Requests } from './requests.js';
import type { Surroundings, Verdict } from './surroundings.js';

const TICK_PERIOD = 50;

export interface MeshOptions extends HostOptions, FilterOptions {
  readonly pool: Pool;
  readonly log: Logger;
  readonly chainId: bigint;
  readonly name: string;
  readonly bootstrap: readonly string[];
  readonly rendezvous: string;
  readonly stream: string;
  readonly dataDir: string;
  readonly peerTimeout: number;
  readonly farewellPatience?: number;
  readonly isHealthy: () => boolean;
  readonly unbrokenSince?: () => number;
  readonly heard?: readonly KnownBoot[];
}

export interface MeshStatus {
  readonly multiaddrs: string[];
  /** False while a node that has just started catches up with its peers. */
  readonly isReady: boolean;
  readonly problems: string[];
  /** `connected` is false for a peer that we hear only through others. */
  readonly peers: (PeerReport & { readonly connected: boolean })[];
}

/** Totals since start. Bytes are those of our messages, each counted once: not libp2p's framing or relayed gossip. */
export type MeshStats = Record<Verdict | 'bytesSent' | 'bytesReceived' | 'recoveries', number> & { direct: 0 | 1 };

/** Joins replication to a real network. */
export class Mesh {
  private readonly counts = { accepted: 0, ignored: 0, rejected: 0, bytesSent: 0, bytesReceived: 0 };
  private readonly gossip: Gossip;
  private readonly direct: DirectGossip;
  private readonly broadcast: Broadcast;
  private readonly requests: Requests;
  private readonly recovery: Recovery;
  readonly replicator: Replicator;
  readonly filters: FilterRequests;
  private readonly neighbours: Neighbours;
  private readonly discovery: Discovery;
  private readonly reachability: Reachability;
  private readonly readiness: Readiness;
  private readonly receipts = new GossipReceipts(
    (peer, message) => this.requests.ask(peer, message),
    () => this.latestWord(),
  );
  private timers: NodeJS.Timeout[] = [];
  private lastPublish = Promise.resolve();
  private stopping: Promise<void> | null = null;

  /**
   * Resolves once it listens. It goes on to find the cluster by itself. Throws `MeshError`.
   * `onCreated` is called before any peer is heard.
   */
  static async start(options: MeshOptions, onCreated?: (mesh: Mesh) => void): Promise<Mesh> {
    const bootstrap = parseAddresses('NetworkingBootstrap', options.bootstrap);
    parseAddresses('NetworkingAnnounce', options.announce);
    const names = clusterNamesOf(options.chainId, options.rendezvous, options.stream);
    const knownPeers = new KnownPeers(options.dataDir, options.log);
    await knownPeers.load();
    const host = await createHost(options, names.topic, (peer) => mesh.replicator.conduct.isCutOff(peer.toString()));
    const mesh: Mesh = new Mesh(options, host, names, bootstrap, knownPeers);
    try {
      onCreated?.(mesh);
      await mesh.open();
    } catch (error) {
      await mesh.stop();
      throw error;
    }
    return mesh;
  }

  private constructor(
    private readonly options: MeshOptions,
    private readonly host: Host,
    names: ClusterNames,
    bootstrap: Multiaddr[],
    knownPeers: KnownPeers,
  ) {
    const { log } = options;
    this.gossip = new Gossip(host.services.gossip, names.topic);
    this.direct = new DirectGossip(host.services.direct, options.identity.peerId);
    this.broadcast = new Broadcast({
      id: options.identity.peerId,
      timeoutChecks: options.peerTimeout / CHECK_PERIOD,
      peers: () => [...this.neighbours.members().map(String), ...this.replicator.report().map(({ id }) => id)],
      isLinked: (peer) => this.neighbours.isLinked(peer),
      sendSigned: (message) => this.track(this.gossip.publish(message)),
      sendFrame: (frame) => this.track(this.direct.sendFrame(frame)),
      sendReceipt: (peer, receipt) => this.track(this.direct.sendReceipt(peer, receipt)),
    });
    this.requests = new Requests(host, names.protocol, options.identity, this.counts);
    this.recovery = new Recovery(options.chainId);
    this.replicator = new Replicator({ ...options, surroundings: this.surroundings() });
    const ofFilters = new Requests(host, names.filterProtocol, options.identity, this.counts);
    this.filters = new FilterRequests(ofFilters, this.replicator, options);
    this.neighbours = new Neighbours({
      host,
      log,
      gossip: this.gossip,
      direct: this.direct,
      conduct: this.replicator.conduct,
      protocol: names.protocol,
      onJoin: (peer) => {
        this.broadcast.review();
        this.replicator.greet(peer);
        this.discovery.hurry(peer);
      },
      onLeave: () => {
        this.broadcast.review();
        this.discovery.hurry();
      },
    });
    this.discovery = new Discovery({
      host,
      log,
      names,
      bootstrap,
      knownPeers,
      members: () => this.neighbours.members(),
      heard: () => this.replicator.report().map(({ id }) => id),
    });
    this.reachability = new Reachability({
      log,
      listenHost: options.host,
      hasAnnounce: options.announce.length > 0,
      givenOut: () => host.getMultiaddrs(),
      remoteAddresses: () =>
        this.neighbours.members().flatMap((peer) => host.getConnections(peer).map(({ remoteAddr }) => remoteAddr)),
      relayed: () => this.replicator.report().filter(({ id }) => !this.neighbours.isMember(id)),
      now: () => performance.now(),
    });
    this.readiness = new Readiness({
      isHealthy: options.isHealthy,
      hasJoined: () => this.discovery.hasDialled && this.neighbours.areSettled() && !this.replicator.hasNewPeers(),
      progress: () => this.replicator.catchUpAnswers,
      now: () => performance.now(),
    });
  }

  get stats(): MeshStats {
    return { ...this.counts, recoveries: this.replicator.verifier.recoveries, direct: this.broadcast.isDirect ? 1 : 0 };
  }

  get isReady(): boolean {
    this.readiness.check();
    return this.readiness.isReady;
  }

  status(): MeshStatus {
    return {
      multiaddrs: this.host.getMultiaddrs().map(String),
      isReady: this.isReady,
      problems: [...this.discovery.problems(), ...this.reachability.problems, ...this.readiness.problems],
      peers: this.replicator.report().map((peer) => ({ ...peer, connected: this.neighbours.isMember(peer.id) })),
    };
  }

  /** Resolves once the neighbours know all that our Ethereum node holds now, or have had their time. */
  whenHeard(): Promise<void> {
    return this.receipts.whenHeard();
  }

  /** Says goodbye, so that peers let go of our holdings at once. */
  stop(): Promise<void> {
    this.stopping ??= this.close();
    return this.stopping;
  }

  private async open(): Promise<void> {
    const { log, identity } = this.options;
    const { replicator } = this;
    await this.requests.serve({
      allows: (neighbour) => replicator.conduct.allows(neighbour, 'requests', 1),
      answer: (neighbour, request) => replicator.answer(neighbour, request),
      knows: (peer) => replicator.knows(peer),
      blame: (neighbour, reason) => replicator.conduct.blame(neighbour, reason),
    });
    await this.filters.serve();
    await startHost(this.host, this.options);
    this.gossip.listen((author, neighbour, data) => this.hear(author.toString(), neighbour.toString(), data));
    this.direct.listen((neighbour, kind, data) => this.hearDirect(neighbour, kind, data));
    this.timers = [
      setInterval(() => this.replicator.tick(), TICK_PERIOD),
      setInterval(() => this.readiness.check(), TICK_PERIOD),
      setInterval(() => this.neighbours.check(), CHECK_PERIOD),
      setInterval(() => this.broadcast.check(), CHECK_PERIOD),
      setInterval(() => this.reachability.check(), CHECK_PERIOD),
    ];
    this.discovery.start();
    const { multiaddrs } = this.status();
    log.info({ peerId: identity.peerId, multiaddrs }, 'The mesh is listening');
    this.reachability.check();
    if (!hasNativeRecovery()) {
      log.warn("The secp256k1 package has no binary for this platform, so verifying peers' transactions is slow");
    }
  }

  private async close(): Promise<void> {
    this.broadcast.endDirect();
    const lastWord = this.replicator.beginLeaving();
    await Promise.all([this.discovery.stop(), this.recovery.stop(), this.leave(lastWord)]);
  }

  private async leave(lastWord: LastWord): Promise<void> {
    const ask = (peer: string, message: Uint8Array) => this.requests.ask(peer, message);
    await waitUntilHeard(ask, lastWord, this.options.farewellPatience);
    for (const timer of this.timers) clearInterval(timer);
    this.replicator.stop();
    await this.lastPublish;
    await waitUntilGoodbyeIsRead(ask, lastWord, this.options.farewellPatience);
    await stopHost(this.host);
  }

  /** Only for neighbours, since asking others through them would count against our rate there. */
  private latestWord(): LastWord {
    const { replicator, neighbours, options } = this;
    const peers = replicator.report().filter(({ id, healthy }) => healthy && neighbours.isMember(id));
    return { boot: replicator.boot, version: options.pool.version, peers: peers.map(({ id }) => id) };
  }

  private hearDirect(neighbour: string, kind: DirectKind, data: Uint8Array): void {
    const { conduct } = this.replicator;
    try {
      const message = kind === 'frame' ? this.broadcast.takeFrame(neighbour, data) : null;
      if (message?.length) void this.hear(neighbour, neighbour, message);
      else if (conduct.allows(neighbour, 'authored', gossipCostOf(data)) && kind === 'receipt') {
        this.broadcast.takeReceipt(neighbour, data);
      }
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      conduct.blame(neighbour, error.message);
    }
  }

  private async hear(author: string, neighbour: string, data: Uint8Array): Promise<Verdict> {
    this.counts.bytesReceived += data.length;
    let verdict: Verdict = 'ignored';
    // A replay of our own messages must not make us our own peer.
    if (author !== this.options.identity.peerId && this.stopping === null) {
      this.requests.noteRoute(author, neighbour);
      this.filters.requests.noteRoute(author, neighbour);
      try {
        verdict = await this.replicator.hear(author, neighbour, data);
      } catch (error) {
        if (this.stopping === null) this.options.log.error({ err: error }, "Failed to take a peer's message");
      }
    }
    if (verdict === 'accepted') this.reachability.noteHeard(author);
    this.counts[verdict]++;
    return verdict;
  }

  /** Peers notice a batch that was not sent as they do any lost one. */
  private track(publishing: Promise<void>): void {
    const settled = publishing.catch((error) => this.options.log.debug(`Failed to publish: ${messageOf(error)}`));
    this.lastPublish = this.lastPublish.then(() => settled);
  }

  private surroundings(): Surroundings {
    return {
      now: Date.now,
      random: () => randomInt(2 ** 48 - 1),
      pause: (milliseconds) =>
        milliseconds === undefined ? nextTurn() : sleep(milliseconds, undefined, { ref: false }),
      publish: (message) => {
        this.counts.bytesSent += message.length;
        this.broadcast.publish(message);
      },
      request: (peer, message) => this.requests.ask(peer, message),
      disconnect: (peer) => hangUp(this.host, peerIdFromString(peer), 'it was cut off'),
      recover: (signed) => this.recovery.recover(signed),
    };
  }
}

function parseAddresses(setting: string, addresses: readonly string[]): Multiaddr[] {
  return addresses.map((address) => {
    try {
      return multiaddr(address);
    } catch (cause) {
      throw new MeshError(`${setting} has ${JSON.stringify(address)}, which is not a multiaddress.`, { cause });
    }
  });
}
