import { BlockList, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Multiaddr } from '@multiformats/multiaddr';

// What an address says by itself about whether it can be reached.

const LOOPBACK = ['127.0.0.0/8', '::1/128'];
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];
const PRIVATE = ['10.0.0.0/8', '100.64.0.0/10', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7'];

const loopback = networksOf(LOOPBACK);
const linkLocal = networksOf(LINK_LOCAL);
const privateNetworks = networksOf(PRIVATE);

/** From the kind of address that most often leads to a peer, to the kind that least often does. */
const KINDS = ['our network', 'public', 'private', 'bridge', 'this machine', 'loopback', 'link-local'] as const;
type Kind = (typeof KINDS)[number];

export interface Endpoint {
  /** An IP address or a host name. */
  readonly host: string;
  readonly port: number;
  /** 0 takes either. */
  readonly family: 0 | 4 | 6;
}

const FAMILIES: Record<string, Endpoint['family']> = { ip4: 4, dns4: 4, ip6: 6, dns6: 6, dns: 0 };

/** Null for all but plain TCP to one host and port. */
export function endpointOf(address: Multiaddr): Endpoint | null {
  const [network, transport, ...rest] = address.getComponents().filter(({ name }) => name !== 'p2p');
  const family = FAMILIES[network?.name ?? ''];
  const host = network?.value;
  const port = Number(transport?.value);
  if (family === undefined || host === undefined || transport?.name !== 'tcp' || rest.length > 0) return null;
  // A peer can send any text as a host name.
  if (!/^[\w.:-]{1,253}$/.test(host)) return null;
  return host === '0.0.0.0' || host === '::' || port === 0 ? null : { host, port, family };
}

export function peerIdIn(address: Multiaddr): string | undefined {
  return address.getComponents().findLast(({ name }) => name === 'p2p')?.value;
}

export function withPeerId(address: Multiaddr, peer: string): Multiaddr {
  return peerIdIn(address) === undefined ? address.encapsulate(`/p2p/${peer}`) : address;
}

export function isLoopback(address: Multiaddr): boolean {
  const host = endpointOf(address)?.host;
  return host !== undefined && (host === 'localhost' || has(loopback, host));
}

/** The addresses of this machine's interfaces, each with its prefix length, such as `10.0.0.5/24`. */
export function localInterfaces(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((entries = []) => entries.flatMap(({ cidr }) => cidr ?? []));
  } catch {
    // A sandbox may forbid the question, and the answer only puts addresses in order.
    return [];
  }
}

/** Orders a peer's addresses, the likeliest first, as seen from a machine with these interfaces. */
export function byLikelihood(interfaces: readonly string[]): (a: Multiaddr, b: Multiaddr) => -1 | 0 | 1 {
  const ourNetworks = networksOf(interfaces);
  const ourAddresses = new Set(interfaces.map((cidr) => cidr.split('/')[0]));
  const kindOf = (address: Multiaddr): Kind => {
    const host = endpointOf(address)?.host ?? '';
    if (isLoopback(address)) return 'loopback';
    if (has(linkLocal, host)) return 'link-local';
    // Every machine with Docker has 172.17.0.1, so ours leads to a peer only if that runs here too.
    if (ourAddresses.has(host)) return 'this machine';
    // A bridge for containers or virtual machines takes the first address of its network.
    if (has(privateNetworks, host) && /(\.|::)1$/.test(host)) return 'bridge';
    if (has(ourNetworks, host)) return 'our network';
    return has(privateNetworks, host) ? 'private' : 'public';
  };
  return (a, b) => {
    const difference = KINDS.indexOf(kindOf(a)) - KINDS.indexOf(kindOf(b));
    return difference < 0 ? -1 : difference > 0 ? 1 : 0;
  };
}

function networksOf(cidrs: readonly string[]): BlockList {
  const networks = new BlockList();
  for (const cidr of cidrs) {
    const [ip = '', prefix] = cidr.split('/');
    networks.addSubnet(ip, Number(prefix), isIPv6(ip) ? 'ipv6' : 'ipv4');
  }
  return networks;
}

/** False for a host name. */
function has(networks: BlockList, host: string): boolean {
  return networks.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
}
