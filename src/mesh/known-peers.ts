import { join } from 'node:path';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import type { Logger } from 'pino';
import { messageOf } from './errors.js';
import { readStored, replaceStored } from './stored-file.js';

/** One live address is enough to rejoin by. Past this, those seen longest ago are forgotten. */
const MAX_ADDRESSES = 64;

/** The addresses that a restarted node can rejoin by. They are a convenience, so no fault here is fatal. */
export class KnownPeers {
  private readonly path: string;
  private known: string[] = [];
  private isUnsaved = false;
  private hasWarned = false;

  constructor(
    dataDir: string,
    private readonly log: Logger,
  ) {
    this.path = join(dataDir, 'peers.json');
  }

  get addresses(): Multiaddr[] {
    return this.known.map((address) => multiaddr(address));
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

  /** Puts these first, and writes the file if any is new. */
  async remember(addresses: readonly Multiaddr[]): Promise<void> {
    const before = new Set(this.known);
    this.known = [...new Set([...addresses.map(String), ...before])].slice(0, MAX_ADDRESSES);
    this.isUnsaved ||= this.known.some((address) => !before.has(address));
    if (!this.isUnsaved) return;
    try {
      await replaceStored(this.path, { multiaddrs: this.known });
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
function readAddress(address: unknown): string[] {
  try {
    return typeof address === 'string' && address !== '' ? [multiaddr(address).toString()] : [];
  } catch {
    return [];
  }
}
