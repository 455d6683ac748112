import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PeerId } from '@libp2p/interface';
import { peerIdFromString } from '@libp2p/peer-id';
import type { Multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import { backOff } from '../common/back-off.js';
import type { ClusterNames } from './cluster-names.js';
import { messageOf } from './errors.js';
import { type Host, retryDhtServers } from './host.js';
import type { KnownPeers } from './known-peers.js';

/** The pause between rounds. It doubles while nothing changes, and starts again when a connection comes or goes. */
const SHORTEST_PAUSE = 500;
const LONGEST_PAUSE = 16_000;
/** A node that is alone has nothing better to do than to try again. */
const LONGEST_PAUSE_ALONE = 2000;
/** For each dial and each DHT query, since either can wait for a dead peer for minutes. */
const STEP_TIMEOUT = 5000;
/** For a peer that a search has found. Nothing waits for that dial, and one that is given up must start from nothing. */
const FOUND_DIAL_TIMEOUT = 15_000;
/** Peers in libp2p's address book, where nothing expires. Past this, all that are not connected are forgotten. */
const MAX_ADDRESS_BOOK = 512;
/** Remembered of each member, which may list any number. */
const ADDRESSES_PER_PEER = 4;

export interface DiscoveryOptions {
  readonly host: Host;
  readonly log: Logger;
  readonly names: ClusterNames;
  readonly bootstrap: readonly Multiaddr[];
  readonly knownPeers: KnownPeers;
  /** Connected peers of our cluster. */
  readonly members: () => PeerId[];
  /** Peers that we hear, perhaps only through relays. */
  readonly heard: () => string[];
}

/** Finds the cluster and stays in it: dial what we know, say that we are here, ask who else is, and dial them. */
export class Discovery {
  /** Every address that was known at the start has been tried. */
  hasDialled = false;
  /** Why each bootstrap address has not led to the cluster. */
  private readonly faults = new Map<Multiaddr, string>();
  /** Who answered at each, for an address that does not say. */
  private readonly answered = new Map<Multiaddr, PeerId>();
  private readonly own = new Set<Multiaddr>();
  private readonly stopping = new AbortController();
  private pause = SHORTEST_PAUSE;
  /** Searches slow down by themselves. Were every member to search at each join, the DHT's servers would drown. */
  private searches = 0;
  private sinceSearch = 0;
  private hasWarned = false;
  private saving = Promise.resolve();

  constructor(private readonly options: DiscoveryOptions) {
    setMaxListeners(0, this.stopping.signal);
  }

  start(): void {
    void this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.saving;
  }

  /** A member went, or `joined`. */
  hurry(joined?: string): void {
    if (this.stopping.signal.aborted) return;
    this.pause = SHORTEST_PAUSE;
    // A bootstrap node that has restarted has lost our record, and newcomers will ask it for that.
    if ([...this.answered.values()].some((peer) => peer.toString() === joined)) this.searches = 0;
    this.saving = this.saving.then(() => this.remember());
  }

  /** Empty while we have a member: the mesh outlives its bootstrap nodes. */
  problems(): string[] {
    return this.options.members().length > 0 ? [] : [...this.faults.values()];
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      await this.round().catch((error) => this.options.log.debug(`A round of discovery failed: ${messageOf(error)}`));
      const isAlone = this.options.members().length === 0;
      if (isAlone) this.searches = 0;
      for (let waited = 0; waited < this.pause && !signal.aborted; waited += SHORTEST_PAUSE) {
        await sleep(SHORTEST_PAUSE, null, { signal }).catch(() => {});
        this.sinceSearch += SHORTEST_PAUSE;
      }
      this.pause = Math.min(2 * this.pause, isAlone ? LONGEST_PAUSE_ALONE : LONGEST_PAUSE);
    }
  }

  private async round(): Promise<void> {
    const { bootstrap, knownPeers } = this.options;
    const dials = Promise.all([
      ...bootstrap.filter((address) => !this.own.has(address)).map((address) => this.dialBootstrap(address)),
      ...knownPeers.addresses.map((address) => this.dial(address)),
    ]).finally(() => {
      this.hasDialled = true;
    });
    // The DHT needs a connection, but a dead address must not hold it up.
    await Promise.race([dials, sleep(SHORTEST_PAUSE, null, { ref: false })]);
    const isSearchDue =
      this.searches === 0 || this.sinceSearch >= backOff(this.searches, SHORTEST_PAUSE, LONGEST_PAUSE, 0);
    await Promise.all([dials, isSearchDue && this.search()]);
    if (this.stopping.signal.aborted) return;
    this.report();
    if (isSearchDue) await this.forgetStrangers();
  }

  /** All that asks the DHT. That includes dialling a peer that is only heard, whose address must be looked up. */
  private async search(): Promise<void> {
    const { host, names, heard } = this.options;
    this.sinceSearch = 0;
    this.searches++;
    const dial = (peer: PeerId): void => void this.dial(peer, FOUND_DIAL_TIMEOUT);
    for (const peer of heard()) dial(peerIdFromString(peer));
    await Promise.allSettled([
      retryDhtServers(host),
      this.limited((signal) => host.contentRouting.provide(names.key, { signal })),
      this.limited(async (signal) => {
        for await (const { id } of host.contentRouting.findProviders(names.key, { signal })) dial(id);
      }),
    ]);
  }

  private async forgetStrangers(): Promise<void> {
    const { host } = this.options;
    const peers = await host.peerStore.all();
    if (peers.length <= MAX_ADDRESS_BOOK) return;
    for (const { id } of peers) {
      if (!id.equals(host.peerId) && host.getConnections(id).length === 0) await host.peerStore.delete(id);
    }
  }

  /** A failure is normal here: the peer may be gone, or out of our reach. */
  private async dial(target: PeerId | Multiaddr, timeout = STEP_TIMEOUT): Promise<void> {
    const { host } = this.options;
    const id = 'getComponents' in target ? peerIdIn(target) : target.toString();
    if (id === host.peerId.toString() || host.getPeers().some((peer) => peer.toString() === id)) return;
    await this.limited((signal) => host.dial(target, { signal }), timeout).catch(() => {});
  }

  private async dialBootstrap(address: Multiaddr): Promise<void> {
    const { host, names } = this.options;
    try {
      let peer = this.answered.get(address);
      if (peer === undefined || host.getConnections(peer).length === 0) {
        peer = (await this.limited((signal) => host.dial(address, { signal }))).remotePeer;
        this.answered.set(address, peer);
      }
      const { protocols } = await host.peerStore.get(peer);
      const isStranger = protocols.some((name) => name.startsWith('/meshsub/')) && !protocols.includes(names.protocol);
      const advice = 'Its chain, NetworkingRendezvous or NetworkingStream differs from ours.';
      if (isStranger) this.faults.set(address, `The bootstrap node ${address} is in another cluster. ${advice}`);
      else this.faults.delete(address);
    } catch (error) {
      // Every node of a cluster may be given the same list, with itself on it.
      if (/dial self/.test(messageOf(error))) this.skipOwn(address);
      else this.faults.set(address, `Cannot reach the bootstrap node ${address}: ${explain(error)}.`);
    }
  }

  private skipOwn(address: Multiaddr): void {
    this.own.add(address);
    this.faults.delete(address);
    const { host, log, bootstrap } = this.options;
    if (bootstrap.length > 1 || host.getMultiaddrs().some((ours) => `${ours}`.startsWith(`${address}`))) return;
    log.warn(`The bootstrap node ${address} has our own peer id. If it is another node, give each its own DataDir.`);
  }

  private report(): void {
    const { log, members } = this.options;
    const problems = this.problems();
    if (problems.length > 0 && !this.hasWarned) {
      for (const problem of problems) log.warn(`${problem} Trying again.`);
      this.hasWarned = true;
    } else if (this.hasWarned && members().length > 0) {
      log.info('Reached the cluster');
      this.hasWarned = false;
    }
  }

  private async remember(): Promise<void> {
    const { host, members, knownPeers } = this.options;
    const addresses: Multiaddr[] = [];
    for (const id of members()) {
      const peer = await host.peerStore.get(id).catch(() => null);
      for (const { multiaddr } of peer?.addresses.slice(0, ADDRESSES_PER_PEER) ?? []) {
        addresses.push(peerIdIn(multiaddr) === undefined ? multiaddr.encapsulate(`/p2p/${id}`) : multiaddr);
      }
    }
    await knownPeers.remember(addresses);
  }

  /** Not `AbortSignal.any`, which on Node 20 leaks its sources and may lose a time-out to the garbage collector. */
  private async limited<T>(step: (signal: AbortSignal) => Promise<T>, timeout = STEP_TIMEOUT): Promise<T> {
    this.stopping.signal.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, timeout);
    setMaxListeners(0, controller.signal);
    this.stopping.signal.addEventListener('abort', abort);
    try {
      return await step(controller.signal);
    } finally {
      clearTimeout(timer);
      this.stopping.signal.removeEventListener('abort', abort);
    }
  }
}

function peerIdIn(address: Multiaddr): string | undefined {
  return address.getComponents().findLast(({ name }) => name === 'p2p')?.value;
}

function explain(error: unknown): string {
  const text = messageOf(error);
  if (/ECONNREFUSED/.test(text)) return 'nothing listens there';
  if (/ENOTFOUND|EAI_AGAIN/.test(text)) return 'its host name does not resolve';
  if (/does not match expected/.test(text)) return 'the node there has another peer id';
  // A wrong secret garbles the handshake, which then fails in any of several ways or just times out.
  return 'it does not complete a handshake. It may be down, or its NetworkingSecret may differ from ours';
}
