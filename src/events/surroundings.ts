import type { KnownBoot } from '../common/heard.js';
import type { LostBlock } from '../pool/index.js';
import type { SourceVersion } from './cursor.js';

// What the log needs of the mesh and of the Ethereum node, in order to take over another node's subscribers.

export interface Peers {
  /** Our own. */
  readonly boot: number;
  /** Whether our gossip up to this version has gone out, or is not worth waiting for. */
  hasSent(version: number): boolean;
  /** The listener is called whenever that may have changed. */
  onSent(listener: () => void): void;
  heardOf(boot: number): KnownBoot | undefined;
  allHeard(): KnownBoot[];
  sources(): SourceVersion[];
  /** Whether that boot had lately noted this lap of a transaction, by that version. Null if we cannot tell. */
  hasNoted(boot: number, version: number, hash: string, lap: number): boolean | null;
  /** Whether we are level with every peer that we hear. */
  isInStep(): boolean;
}

/** Both reject if the Ethereum node does not tell. */
export interface Blocks {
  /** The hash of the block with this number on its chain, or null if it has none. */
  hashAt(number: number): Promise<string | null>;
  /** A block on any branch, or null if it does not know it. */
  blockByHash(hash: string): Promise<LostBlock | null>;
}

export interface Clock {
  now(): number;
  /** Without a time, it only lets other work run. */
  pause(milliseconds?: number): Promise<void>;
}
