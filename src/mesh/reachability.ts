import type { Multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import { endpointOf, isLoopback } from './addresses.js';

/** A member that is still heard this long after we first lacked a connection to it is out of reach. */
const CONNECTING_TIME = 15_000;
/** Listing the machine's addresses is slow, and they seldom change. */
const ADDRESSES_LAST = 10_000;
/** Members that a problem names. It counts the rest. */
const MAX_NAMED = 3;

export interface ReachabilityOptions {
  readonly log: Logger;
  /** `NetworkingHost`. */
  readonly listenHost: string;
  readonly hasAnnounce: boolean;
  readonly givenOut: () => Multiaddr[];
  /** The far ends of our connections to members. */
  readonly remoteAddresses: () => Multiaddr[];
  /** Members that we hear, but have no connection to. */
  readonly relayed: () => { readonly id: string; readonly name: string }[];
  readonly now: () => number;
}

/** Says when the cluster works only because some node relays for it, or when nobody could connect to this node. */
export class Reachability {
  /** By peer. The limit on peers bounds this. */
  private relayed = new Map<string, { name: string; since: number; isOutOfReach: boolean }>();
  private wasOutOfReach = false;
  private addressProblem: string | null = null;
  private given: { readonly at: number; readonly usable: Multiaddr[] } | null = null;

  constructor(private readonly options: ReachabilityOptions) {}

  get problems(): string[] {
    return [this.addressProblem, this.relayProblem()].filter((problem) => problem !== null);
  }

  /** A member that has died has no connection either, so only its messages show that it is out of reach. */
  noteHeard(peer: string): void {
    const member = this.relayed.get(peer);
    if (member !== undefined && this.options.now() - member.since >= CONNECTING_TIME) member.isOutOfReach = true;
  }

  check(): void {
    const { log, relayed, now } = this.options;
    const before = this.relayed;
    this.relayed = new Map(
      relayed().map(({ id, name }) => [id, { since: now(), isOutOfReach: false, ...before.get(id), name }]),
    );
    const relayProblem = this.relayProblem();
    if (relayProblem !== null && !this.wasOutOfReach) log.warn(relayProblem);
    this.wasOutOfReach = relayProblem !== null;

    const addressProblem = this.findAddressProblem();
    if (addressProblem !== null && addressProblem !== this.addressProblem) log.warn(addressProblem);
    this.addressProblem = addressProblem;
  }

  private relayProblem(): string | null {
    const members = [...this.relayed].filter(([, { isOutOfReach }]) => isOutOfReach);
    if (members.length === 0) return null;
    const named = members.slice(0, MAX_NAMED).map(([id, { name }]) => JSON.stringify(name || id));
    const more = members.length > MAX_NAMED ? ` and ${members.length - MAX_NAMED} more` : '';
    return (
      `Cannot connect to the mesh ${members.length > 1 ? 'nodes' : 'node'} ${named.join(', ')}${more}. ` +
      'Messages pass only through other nodes, and will stop if those do. ' +
      'At one end or both, let NetworkingPort through the firewall, ' +
      'and set NetworkingHost or NetworkingAnnounce to an address that the other end can reach.'
    );
  }

  private findAddressProblem(): string | null {
    const { listenHost, hasAnnounce, givenOut, remoteAddresses, now } = this.options;
    if (this.given === null || now() - this.given.at >= ADDRESSES_LAST) {
      this.given = { at: now(), usable: givenOut().filter((address) => endpointOf(address) !== null) };
    }
    const { usable } = this.given;
    if (!usable.every(isLoopback)) return null;
    const isWildcard = listenHost === '0.0.0.0' || listenHost === '::';
    // Loopback is enough for a cluster on one machine, if that is what was asked for.
    const isLocalByChoice = usable.length > 0 && (hasAnnounce || !isWildcard);
    if (isLocalByChoice && remoteAddresses().every(isLoopback)) return null;
    const problem = 'This mesh node has no address to give out that another machine could connect to.';
    if (hasAnnounce) return `${problem} Set NetworkingAnnounce to the address and port at which peers reach it.`;
    if (!isWildcard) return `${problem} Set NetworkingHost to 0.0.0.0, or to an address of this machine's network.`;
    const [family, other] = listenHost === '::' ? ['IPv6', '0.0.0.0 for IPv4'] : ['IPv4', ':: for IPv6'];
    return `${problem} The machine has no ${family} network. Set NetworkingHost to ${other}, or set NetworkingAnnounce.`;
  }
}
