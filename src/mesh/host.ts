import { scrypt } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { setMaxListeners } from 'node:events';
import { noise } from '@chainsafe/libp2p-noise';
import { identify } from '@libp2p/identify';
import type { Connection, Libp2p, PeerId } from '@libp2p/interface';
import { type KadDHT, kadDHT, passthroughMapper } from '@libp2p/kad-dht';
import { ping } from '@libp2p/ping';
import { preSharedKey } from '@libp2p/pnet';
import { tcp } from '@libp2p/tcp';
import type { Multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { byLikelihood, localInterfaces, withPeerId } from './addresses.js';
import { MeshError, messageOf } from './errors.js';
import { directService, type GossipService, gossipService } from './gossip.js';
import type { Identity } from './identity.js';
import { yamuxWithKeepAlive } from './keep-alive.js';
import { MAX_PEERS } from './limits.js';
import { polyfillPromiseWithResolvers } from './polyfill.js';
import { wholeWrites } from './whole-writes.js';

/** Our own name for the DHT, so that it never joins a public one. */
const DHT_PROTOCOL = '/mempool-mesh/kad/1.0.0';
/** A look-up returns only 20 providers, so dead ones must go soon. Discovery renews a live one well within this. */
const PROVIDER_LIFETIME = 90_000;
/** Two nodes that dial each other at once keep both connections. Past this, libp2p refuses new ones. */
const MAX_CONNECTIONS = 2 * MAX_PEERS + 32;
/** Open pings on a connection. The default is too few for a peer of version 0.1.0, which hangs up if one fails. */
const MAX_PINGS = 16;
/** For a new connection to say what it speaks. It is asked only once, and a busy node can take longer than the default. */
export const IDENTIFY_TIMEOUT = 15_000;
/** How long a connection gets to deliver what it has, our goodbye above all, before it is cut. */
const CLOSE_TIMEOUT = 500;

const LISTEN_FAULTS = {
  EADDRINUSE: 'the port is in use. Set another NetworkingPort',
  EACCES: 'this user may not use that port. Set another NetworkingPort',
  EADDRNOTAVAIL: 'this machine has no such address. Check NetworkingHost',
  ENOTFOUND: 'there is no such host. Check NetworkingHost',
};

/** What we use of libp2p's transport manager, which it shows only to a service. */
interface Transports {
  /** Where we listen, with a wildcard replaced by the interfaces' addresses. */
  getAddrs(): Multiaddr[];
  /** Connects without going through the dial queue. */
  dial(address: Multiaddr, options: { signal: AbortSignal }): Promise<Connection>;
}

export type Host = Libp2p<{ gossip: GossipService; direct: GossipService; dht: KadDHT; transports: Transports }>;

export interface HostOptions {
  readonly identity: Identity;
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** Multiaddresses to give out in place of those that we listen on. */
  readonly announce: readonly string[];
  readonly discovery: 'client' | 'server';
  readonly secret: string | null;
}

/** A libp2p node that is not started yet. Nearly every option here undoes a default made for the public IPFS network. */
export async function createHost(
  options: HostOptions,
  topic: string,
  isCutOff: (peer: PeerId) => boolean,
): Promise<Host> {
  polyfillPromiseWithResolvers();
  const { address, family } = await lookup(options.host).catch((error) => {
    throw listenError(options, error);
  });
  const likeliestFirst = byLikelihood(localInterfaces());
  // libp2p holds back a public address until AutoNAT has confirmed it, which takes more peers than a cluster has.
  const listenAddresses = (): Multiaddr[] =>
    host.services.transports
      .getAddrs()
      .map((listening) => withPeerId(listening, options.identity.peerId))
      .sort(byLikelihood([]));
  const host: Host = await createLibp2p({
    start: false,
    privateKey: options.identity.privateKey,
    addresses: {
      listen: [`/ip${family}/${address}/tcp/${options.port}`],
      announce: [...options.announce],
      announceFilter: (announced) => (options.announce.length > 0 ? announced : listenAddresses()),
    },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamuxWithKeepAlive],
    connectionMonitor: { enabled: false },
    connectionProtector:
      options.secret === null ? wholeWrites : preSharedKey({ psk: await swarmKeyOf(options.secret) }),
    connectionGater: {
      denyDialPeer: isCutOff,
      denyInboundEncryptedConnection: isCutOff,
      denyOutboundEncryptedConnection: isCutOff,
    },
    connectionManager: {
      maxConnections: MAX_CONNECTIONS,
      addressSorter: (a, b) => likeliestFirst(a.multiaddr, b.multiaddr),
      // A whole cluster may start at once, from one address.
      inboundConnectionThreshold: MAX_PEERS,
      maxIncomingPendingConnections: MAX_PEERS,
    },
    // An address is only stamped when it is first learned, so a finite age would expire those of live peers.
    peerStore: { maxAddressAge: Number.POSITIVE_INFINITY },
    services: {
      identify: identify({ timeout: IDENTIFY_TIMEOUT }),
      ping: ping({ maxInboundStreams: MAX_PINGS, maxOutboundStreams: MAX_PINGS }),
      gossip: gossipService(topic),
      direct: directService(topic, options.identity.peerId),
      dht: kadDHT({
        protocol: DHT_PROTOCOL,
        clientMode: options.discovery === 'client',
        peerInfoMapper: passthroughMapper,
        allowQueryWithZeroPeers: true,
        reprovide: { validity: PROVIDER_LIFETIME, interval: PROVIDER_LIFETIME / 3, threshold: 0 },
      }),
      transports: ({ transportManager }: { transportManager: Transports }): Transports => ({
        getAddrs: () => transportManager.getAddrs(),
        dial: (target, dialOptions) => transportManager.dial(target, dialOptions),
      }),
    },
  });
  return host;
}

export async function startHost(host: Host, options: HostOptions): Promise<void> {
  try {
    await host.start();
  } catch (error) {
    throw listenError(options, error);
  }
}

/** Closes the connections first, because libp2p would wait for a frozen peer. */
export async function stopHost(host: Host): Promise<void> {
  const signal = AbortSignal.timeout(CLOSE_TIMEOUT);
  setMaxListeners(0, signal);
  await Promise.allSettled(host.getConnections().map((connection) => connection.close({ signal })));
  for (const connection of host.getConnections()) connection.abort(new Error('the node is stopping'));
  await host.stop();
}

/** The DHT tries a server once, as it connects, and does without it for good if that one ping is slow or lost. */
export async function retryDhtServers(host: Host): Promise<void> {
  const { dht } = host.services;
  // The method is public, but the package's interface leaves it out. It passes over a server that is in use.
  if (!('onPeerConnect' in dht) || typeof dht.onPeerConnect !== 'function') return;
  for (const id of host.getPeers()) {
    const peer = await host.peerStore.get(id).catch(() => null);
    if (!peer?.protocols.includes(DHT_PROTOCOL)) continue;
    await dht.onPeerConnect({ id, multiaddrs: peer.addresses.map(({ multiaddr }) => multiaddr) });
  }
}

export function hangUp(host: Host, peer: PeerId, reason: string): void {
  for (const connection of host.getConnections(peer)) connection.abort(new Error(reason));
}

function listenError({ host, port }: HostOptions, cause: unknown): MeshError {
  // libp2p keeps only the text of the system's error, within a page of advice.
  const text = messageOf(cause);
  const fault = Object.entries(LISTEN_FAULTS).find(([code]) => text.includes(code))?.[1] ?? text.split('\n')[0];
  return new MeshError(`The mesh cannot listen on ${host} port ${port}: ${fault}.`, { cause });
}

/** Stretched, since the secret may be a phrase and a recorded handshake lets anyone test guesses. */
function swarmKeyOf(secret: string): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    scrypt(secret, 'mempool-mesh', 32, (error, key) => {
      if (error) reject(error);
      else resolve(Buffer.from(`/key/swarm/psk/1.0.0/\n/base16/\n${key.toString('hex')}`));
    });
  });
}
