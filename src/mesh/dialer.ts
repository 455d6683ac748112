import { once, setMaxListeners } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PeerId } from '@libp2p/interface';
import type { Multiaddr } from '@multiformats/multiaddr';
import pLimit from 'p-limit';
import type { AddressBook } from './address-book.js';
import { endpointOf } from './addresses.js';
import type { Host } from './host.js';
import { withTimeLimit } from './time-limit.js';

/** How long the likeliest address is tried alone, as in Happy Eyeballs (RFC 8305). */
const HEAD_START = 250;
/** Long enough for TCP to send a lost first packet twice more. */
const PROBE_TIMEOUT = 4000;
const HANDSHAKE_TIMEOUT = 6000;
/** How long a dial that libp2p began by itself is left to succeed, which saves a second connection. */
const QUEUED_DIAL_PATIENCE = 1000;
/** Of one peer, in one dial. The least likely are left out. */
const MAX_ADDRESSES = 128;
/** Open at once, besides each peer's first. Further ones wait. */
const MAX_PROBES = 256;

/** Why each address that was tried did not lead to the peer. */
export type DialFailures = ReadonlyMap<string, unknown>;

/**
 * Connects to a peer of whose addresses most may be black holes. libp2p tries them one by one, and waits seconds for
 * each. This opens a bare TCP connection to all, and shakes hands, one at a time, only where that was accepted.
 */
export class Dialer {
  private readonly running = new Map<string, Promise<DialFailures>>();
  private readonly probes = pLimit(MAX_PROBES);

  constructor(
    private readonly host: Host,
    private readonly addressBook: AddressBook,
    private readonly stopping: AbortSignal,
  ) {}

  isConnected(peer: PeerId): boolean {
    return this.host.getConnections(peer).some(({ status }) => status === 'open');
  }

  /** A failure is normal: the peer may be gone, or out of our reach. A second call joins the first. */
  dial(peer: PeerId): Promise<DialFailures> {
    const id = peer.toString();
    const dial = this.running.get(id) ?? this.tryAddresses(peer).finally(() => this.running.delete(id));
    this.running.set(id, dial);
    return dial;
  }

  private async tryAddresses(peer: PeerId): Promise<DialFailures> {
    const failures = new Map<string, unknown>();
    if (peer.equals(this.host.peerId) || this.isConnected(peer)) return failures;
    const addresses = (await this.addressBook.toDial(peer)).slice(0, MAX_ADDRESSES);
    const hasSeveral = addresses.length > 1;
    for await (const address of hasSeveral ? this.accepting(addresses, failures) : addresses) {
      await this.shakeHands(peer, address, hasSeveral).catch((error) => failures.set(address.toString(), error));
      if (this.isConnected(peer) || this.stopping.aborted) break;
    }
    return failures;
  }

  /** The addresses that accept a TCP connection, as they do so. */
  private async *accepting(addresses: Multiaddr[], failures: Map<string, unknown>): AsyncGenerator<Multiaddr> {
    const over = new AbortController();
    setMaxListeners(0, over.signal);
    const end = (): void => over.abort();
    this.stopping.addEventListener('abort', end);
    const pending = new Map<Multiaddr, Promise<{ address: Multiaddr; isAccepted: boolean }>>();
    const start = (address: Multiaddr, schedule: (run: () => Promise<void>) => Promise<void>): void => {
      const outcome = schedule(() =>
        withTimeLimit(PROBE_TIMEOUT, over.signal, (signal) => probe(address, signal)),
      ).then(
        () => ({ address, isAccepted: true }),
        (error) => {
          failures.set(address.toString(), error);
          return { address, isAccepted: false };
        },
      );
      pending.set(address, outcome);
    };
    try {
      if (this.stopping.aborted) return;
      for (const address of addresses.slice(0, 1)) start(address, (run) => run());
      const early = await Promise.race([...pending.values(), sleep(HEAD_START, null, { ref: false })]);
      if (early?.isAccepted) {
        pending.clear();
        yield early.address;
      }
      for (const address of addresses.slice(1)) start(address, this.probes);
      while (pending.size > 0) {
        // Of several that have settled, this takes the likeliest.
        const { address, isAccepted } = await Promise.race(pending.values());
        pending.delete(address);
        if (isAccepted) yield address;
      }
    } finally {
      this.stopping.removeEventListener('abort', end);
      end();
    }
  }

  private async shakeHands(peer: PeerId, address: Multiaddr, hasOthers: boolean): Promise<void> {
    const { host, stopping } = this;
    // The DHT dials too. libp2p would put our address at the end of that dial, behind all its black holes.
    const isQueued = (): boolean => hasOthers && host.getDialQueue().some(({ peerId }) => peerId?.equals(peer));
    if (isQueued()) await sleep(QUEUED_DIAL_PATIENCE, null, { signal: stopping });
    if (this.isConnected(peer)) return;
    const via = isQueued() ? host.services.transports : host;
    await withTimeLimit(HANDSHAKE_TIMEOUT, stopping, (signal) => via.dial(address, { signal }));
  }
}

async function probe(address: Multiaddr, signal: AbortSignal): Promise<void> {
  const endpoint = endpointOf(address);
  // libp2p may know what to do with it.
  if (endpoint === null) return;
  const socket = connect(endpoint);
  try {
    await once(socket, 'connect', { signal });
  } catch (error) {
    throw signal.aborted ? new Error('connect ETIMEDOUT') : error;
  } finally {
    socket.on('error', () => {}).destroy();
  }
}
