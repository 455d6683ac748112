import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** All public IPv6 addresses are in here. */
const GLOBAL_UNICAST = ipaddr.IPv6.parseCIDR('2000::/3');
/** These stand for the IPv4 address in their last four bytes. The second is NAT64's. */
const EMBEDDING = ['::ffff:0:0/96', '64:ff9b::/96'].map((range) => ipaddr.IPv6.parseCIDR(range));

const RANGE_NAMES: Readonly<Record<string, string>> = {
  loopback: 'loopback',
  private: 'private',
  uniqueLocal: 'private',
  carrierGradeNat: 'private',
  linkLocal: 'link-local',
};

export class RefusedTargetError extends Error {
  override readonly name = 'RefusedTargetError';

  constructor(kind: string) {
    super(`its host has a ${kind} address, and WebhookAllow does not list it`);
  }
}

export type Resolve = (host: string) => Promise<LookupAddress[]>;

/** Keeps webhooks from the networks behind the node, unless `WebhookAllow` lists the host or its range. */
export class TargetGuard {
  private readonly hosts = new Set<string>();
  private readonly ranges: [Address, number][] = [];

  constructor(
    allowed: readonly string[],
    private readonly resolve: Resolve = (host) => lookup(host, { all: true }),
  ) {
    for (const entry of allowed) {
      if (entry.includes('/')) this.ranges.push(ipaddr.parseCIDR(entry));
      else if (isIP(entry) === 0) this.hosts.add(withoutDot(entry));
      else {
        const address = plainOf(entry);
        this.ranges.push([address, 8 * address.toByteArray().length]);
      }
    }
  }

  /** What kind of address it is, if it is refused. */
  refusalOf(text: string): string | null {
    const address = plainOf(text);
    if (this.ranges.some(([base, bits]) => base.kind() === address.kind() && address.match(base, bits))) return null;
    const range = address.range();
    const isPublic = range === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_UNICAST));
    return isPublic ? null : (RANGE_NAMES[range] ?? 'reserved');
  }

  /** The addresses of a host that may be connected to. Throws `RefusedTargetError` if there are none. */
  async addressesOf(host: string): Promise<LookupAddress[]> {
    const family = isIP(host);
    const found = family === 0 ? await this.resolve(host) : [{ address: host, family }];
    if (this.hosts.has(withoutDot(host))) return found;
    const refusals = found.map(({ address }) => this.refusalOf(address));
    const allowed = found.filter((_, index) => refusals[index] === null);
    if (allowed.length === 0) throw new RefusedTargetError(refusals[0] ?? 'reserved');
    return allowed;
  }
}

const withoutDot = (host: string): string => host.replace(/\.$/, '');

function plainOf(text: string): Address {
  const address = ipaddr.parse(text);
  const isEmbedded = address.kind() === 'ipv6' && EMBEDDING.some((range) => address.match(range));
  return isEmbedded ? ipaddr.fromByteArray(address.toByteArray().slice(-4)) : address;
}

/** Without the brackets of an IPv6 address. */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[(.*)\]$/, '$1');
