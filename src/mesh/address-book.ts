import type { PeerId } from '@libp2p/interface';
import type { Multiaddr } from '@multiformats/multiaddr';
import { LRUCache } from 'lru-cache';
import { byLikelihood, endpointOf, localInterfaces, peerIdIn, withPeerId } from './addresses.js';
import type { Host } from './host.js';
import type { KnownPeers } from './known-peers.js';
import { MAX_PEERS } from './limits.js';

/** Where a peer may be reached, the likeliest address first. libp2p keeps what a peer gives out, but in text order. */
export class AddressBook {
  /** By peer, where our latest dial reached it. That need not be an address that it gives out. */
  private readonly dialled = new LRUCache<string, Multiaddr>({ max: 2 * MAX_PEERS });

  constructor(
    private readonly host: Host,
    private readonly knownPeers: KnownPeers,
    private readonly bootstrap: readonly Multiaddr[],
  ) {
    host.addEventListener('connection:open', ({ detail: { direction, remotePeer, remoteAddr } }) => {
      if (direction === 'outbound') this.dialled.set(remotePeer.toString(), remoteAddr);
    });
  }

  /** All that might lead to a peer. */
  async toDial(peer: PeerId): Promise<Multiaddr[]> {
    const listed = [...this.bootstrap, ...this.knownPeers.addresses].filter(belongsTo(peer));
    return distinct(peer, [this.dialled.get(peer.toString()), ...listed, ...(await this.givenOutBy(peer))]);
  }

  /** What is worth keeping of a connected peer. An address that it no longer gives out goes, unless it was the best. */
  async toRemember(peer: PeerId): Promise<Multiaddr[]> {
    const givenOut = await this.givenOutBy(peer);
    // A connection that it opened comes from a port that nobody listens on, but from an IP address that we can reach.
    const sources = this.host.getConnections(peer).map(({ remoteAddr }) => endpointOf(remoteAddr)?.host);
    return distinct(peer, [
      this.dialled.get(peer.toString()),
      ...givenOut.filter((address) => sources.includes(endpointOf(address)?.host)),
      this.knownPeers.addresses.find(belongsTo(peer)),
      ...givenOut,
    ]);
  }

  private async givenOutBy(peer: PeerId): Promise<Multiaddr[]> {
    const stored = await this.host.peerStore.get(peer).catch(() => null);
    const addresses = (stored?.addresses ?? []).map(({ multiaddr }) => multiaddr);
    const usable = addresses.filter((address) => endpointOf(address) !== null);
    return usable.length > 1 ? usable.sort(byLikelihood(localInterfaces())) : usable;
  }
}

const belongsTo = (peer: PeerId) => (address: Multiaddr) => peerIdIn(address) === peer.toString();

function distinct(peer: PeerId, addresses: readonly (Multiaddr | undefined)[]): Multiaddr[] {
  const full = addresses.flatMap((address) => (address ? withPeerId(address, peer.toString()) : []));
  return [...new Map(full.map((address) => [address.toString(), address])).values()].filter(belongsTo(peer));
}
