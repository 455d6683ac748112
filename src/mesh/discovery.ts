import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PeerId } from '@libp2p/interface';
import { peerIdFromString } from '@libp2p/peer-id';
import type { Multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import { backOff } from '../common/back-off.js';
import { AddressBook } from './address-book.js';
import { peerIdIn } from './addresses.js';
import type { ClusterNames } from './cluster-names.js';
import { Dialer } from './dialer.js';
import { messageOf } from './errors.js';
import { type Host, retryDhtServers } from './host.js';
import type { KnownPeers } from './known-peers.js';
import { withTimeLimit } from './time-limit.js';

/** The pause between rounds. It doubles while nothing changes, and starts again when a connection comes or goes. */
const SHORTEST_PAUSE = 500;
const LONGEST_PAUSE = 16_000;
/** A node that is alone has nothing better to do than to try again. */
const LONGEST_PAUSE_ALONE = 2000;
/** For each DHT query, and for a round's wait for its dials, since either can wait for a dead peer for minutes. */
const STEP_TIMEOUT = 5000;
/** Peers in libp2p's address book, where nothing expires. Past this, all that are not connected are forgotten. */
const MAX_ADDRESS_BOOK = 512;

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
  private readonly addressBook: AddressBook;
  private readonly dialer: Dialer;
  private pause = SHORTEST_PAUSE;
  /** Searches slow down by themselves. Were every member to search at each join, the DHT's servers would drown. */
  private searches = 0;
  private sinceSearch = 0;
  private hasWarned = false;
  private saving = Promise.resolve();

  constructor(private readonly options: DiscoveryOptions) {
    setMaxListeners(0, this.stopping.signal);
    this.addressBook = new AddressBook(options.host, options.knownPeers, options.bootstrap);
    this.dialer = new Dialer(options.host, this.addressBook, this.stopping.signal);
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
    const attempts = Promise.allSettled([
      ...bootstrap.filter((address) => !this.own.has(address)).map((address) => this.dialBootstrap(address)),
      ...knownPeers.addresses.map((address) => this.dial(address)),
    ]);
    const dials = Promise.race([attempts, sleep(STEP_TIMEOUT, null, { ref: false })]).finally(() => {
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
    for (const peer of heard()) void this.lookUpAndDial(peerIdFromString(peer));
    await Promise.allSettled([
      retryDhtServers(host),
      this.limited((signal) => host.contentRouting.provide(names.key, { signal })),
      this.limited(async (signal) => {
        for await (const { id } of host.contentRouting.findProviders(names.key, { signal })) void this.dialer.dial(id);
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

  /** What we know of it may be nothing, or out of date, so the DHT is asked if that fails. */
  private async lookUpAndDial(peer: PeerId): Promise<void> {
    const { peerRouting } = this.options.host;
    await this.dialer.dial(peer);
    if (this.dialer.isConnected(peer)) return;
    const found = await this.limited((signal) => peerRouting.findPeer(peer, { signal, useCache: false })).catch(
      () => null,
    );
    if (found !== null) await this.dialer.dial(peer);
  }

  /** Resolves to who is there. A peer that the address names may be reached at another of its addresses. */
  private async dial(address: Multiaddr): Promise<PeerId> {
    const { host } = this.options;
    const id = peerIdIn(address);
    const peer = id === undefined ? null : peerIdFromString(id);
    // libp2p deals with an address that names nobody, or us, or a peer in another spelling of its id.
    if (peer === null || peer.equals(host.peerId) || peer.toString() !== id) {
      return (await this.limited((signal) => host.dial(address, { signal }))).remotePeer;
    }
    const failures = await this.dialer.dial(peer);
    if (!this.dialer.isConnected(peer)) throw failures.get(address.toString()) ?? new Error('the connection closed');
    return peer;
  }

  private async dialBootstrap(address: Multiaddr): Promise<void> {
    const { host, names } = this.options;
    try {
      let peer = this.answered.get(address);
      if (peer === undefined || host.getConnections(peer).length === 0) {
        peer = await this.dial(address);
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
    const { members, knownPeers } = this.options;
    await knownPeers.remember(await Promise.all(members().map((peer) => this.addressBook.toRemember(peer))));
  }

  private limited<T>(step: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return withTimeLimit(STEP_TIMEOUT, this.stopping.signal, step);
  }
}

function explain(error: unknown): string {
  const text = messageOf(error);
  if (/ECONNREFUSED/.test(text)) return 'nothing listens there';
  if (/ENOTFOUND|EAI_AGAIN/.test(text)) return 'its host name does not resolve';
  if (/ENETUNREACH|EHOSTUNREACH/.test(text)) return 'there is no route to it';
  if (/ETIMEDOUT/.test(text)) return 'it does not answer. It may be down, or behind a firewall';
  if (/does not match expected/.test(text)) return 'the node there has another peer id';
  // A wrong secret garbles the handshake, which then fails in any of several ways or just times out.
  return 'it does not complete a handshake. It may be down, or its NetworkingSecret may differ from ours';
}
