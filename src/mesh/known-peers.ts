import { join } from 'node:path';
import { peerIdFromString } from '@libp2p/peer-id';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import { readStored, replaceStored } from '../data-dir/stored-file.js';
import { peerIdIn } from './addresses.js';
import { messageOf } from './errors.js';

/** One live address is enough to rejoin by. Past this, those seen longest ago are forgotten. */
const MAX_ADDRESSES = 64;
/** Kept of each member, which may list any number. */
const ADDRESSES_PER_PEER = 8;

/** The addresses that a restarted node can rejoin by. They are a convenience, so no fault here is fatal. */
export class KnownPeers {
  private readonly path: string;
  private known: Multiaddr[] = [];
  private isUnsaved = false;
  private hasWarned = false;

  constructor(
    dataDir: string,
    private readonly log: Logger,
  ) {
    this.path = join(dataDir, 'peers.json');
  }

  /** Of each peer's, the likeliest comes first. */
  get addresses(): readonly Multiaddr[] {
    return this.known;
  }

  async load(): Promise<void> {
    try {
      const { multiaddrs } = (await readStored(this.path)) ?? { multiaddrs: [] };
      if (!Array.isArray(multiaddrs)) throw new Error('it has no list of multiaddrs');
      this.known = multiaddrs.flatMap(readAddress).slice(0, MAX_ADDRESSES);
    } catch (error) {
      this.log.warn(`Starting without the peers in ${this.path}: ${messageOf(error)}`);
    }
  }

  /** Replaces the addresses of these peers, each given with its likeliest first. It writes the file if that changes. */
  async remember(peers: readonly (readonly Multiaddr[])[]): Promise<void> {
    // Every peer's best comes before any peer's second best, so that a full list loses the least.
    const ranks = Array.from({ length: ADDRESSES_PER_PEER }, (_, rank) => rank);
    const fresh = ranks.flatMap((rank) => peers.flatMap((addresses) => addresses[rank] ?? []));
    const replaced = new Set(fresh.map(peerIdIn));
    const before = this.known;
    this.known = [...fresh, ...before.filter((address) => !replaced.has(peerIdIn(address)))].slice(0, MAX_ADDRESSES);
    this.isUnsaved ||= this.known.join() !== before.join();
    if (!this.isUnsaved) return;
    try {
      await replaceStored(this.path, { multiaddrs: this.known.map(String) });
      if (this.hasWarned) this.log.info(`Saved the known peers to ${this.path} again`);
      this.isUnsaved = false;
      this.hasWarned = false;
    } catch (error) {
      if (!this.hasWarned) this.log.warn(`Cannot save the known peers to ${this.path}: ${messageOf(error)}`);
      this.hasWarned = true;
    }
  }
}

/** Empty for one that we cannot read, such as a later release's new transport. The others are still of use. */
function readAddress(address: unknown): Multiaddr[] {
  try {
    if (typeof address !== 'string' || address === '') return [];
    const parsed = multiaddr(address);
    const peer = peerIdIn(parsed);
    // A multiaddress takes any text as a peer id.
    if (peer !== undefined) peerIdFromString(peer);
    return [parsed];
  } catch {
    return [];
  }
}
