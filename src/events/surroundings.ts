import type { LostBlock } from '../pool/index.js';
import type { SourceVersion } from './cursor.js';

// What the log needs of the mesh and of the Ethereum node, in order to take over another node's subscribers.

/** How far we have heard one boot of a node. */
export interface HeardBoot {
  readonly boot: number;
  /** We know all that it had told by this version of its gossip. */
  readonly version: number;
  /** The most that its clock has been seen ahead of ours, in milliseconds. */
  readonly ahead: number;
  /** By its own clock, since when its node's log has been unbroken. */
  readonly began: number;
  /** When we were last level with it. */
  readonly at: number;
  /** Before this time it may have told of transactions that we have never heard of. */
  readonly since: number;
  /** The node's id, or '' for our own. */
  readonly peer: string;
  /** The latest times for which we and that node were out of touch, oldest first. `from` is 0 if we had never met. */
  readonly absences: readonly { readonly from: number; readonly until: number }[];
}

export interface Peers {
  /** Our own. */
  readonly boot: number;
  /** Whether our gossip up to this version has gone out, or is not worth waiting for. */
  hasSent(version: number): boolean;
  /** The listener is called whenever that may have changed. */
  onSent(listener: () => void): void;
  heardOf(boot: number): HeardBoot | undefined;
  allHeard(): HeardBoot[];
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
