import type { Logger } from 'pino';
import type { AuditStore } from '../blocks/index.js';
import type { EventStore, HistoryReader, Resumption } from '../events/index.js';
import type { BlockRef, Head, SavedTx } from '../pool/index.js';
import type { SavedRevision } from './codec/packets.js';

export type { SavedRevision };

export interface SavedBlocks {
  /** Oldest first. */
  readonly blocks: readonly Head[];
  readonly finalized: number;
}

/** All that the pool now remembers. Pages are small and are read when taken. */
export type Snapshot = () => { readonly blocks: readonly Head[]; readonly txs: Iterable<SavedTx[]> };

export interface HistoryOptions {
  readonly dataDir: string;
  readonly chainId: bigint;
  /** Its hash, if the endpoint gives it. */
  readonly genesis: string | null;
  readonly retention: number;
  readonly maxSize: number;
  readonly log: Logger;
  /** Asked before an existing file is used. False: the chain was reset. */
  isSameChain(saved: SavedBlocks): Promise<boolean>;
  /** For making the saved state whole again after failed writes. */
  readonly snapshot: Snapshot;
}

export interface History {
  /** Null: run from memory. */
  readonly store: HistoryStore | null;
  /** Sentences for /v1/stat, as things are now. */
  readonly problems: readonly string[];
  /** Finishes the writes that are pending. */
  stop(): Promise<void>;
}

/** How much a history has, as its worker last reported. */
export interface Extent {
  /** Null if the files could not be measured. */
  readonly bytes: number | null;
  /** The time from which it has every event. */
  readonly keptSince: number;
}

export interface HistoryStore extends EventStore, HistoryReader, AuditStore {
  /** Null while it cannot be written. */
  readonly extent: Extent | null;
  readonly resumption: Resumption;
  /** Where the pool goes on from. It means something only if `resumption.checkpoint` is not null. */
  readonly saved: SavedBlocks;
  /**
   * What the newest whole blocks settled, oldest block first and never split between pages. Then all that is pending,
   * queued or evicted. Then those that were dropped without a block in the last ten minutes, oldest first.
   */
  savedTxs(): AsyncIterable<SavedTx[]>;
  /** Of those that were dropped without a block before that, or were abandoned. Oldest first. */
  savedRevisions(): AsyncIterable<SavedRevision[]>;
  /** The block's confirmed transactions and those dropped with `spentIn` it. Null unless it is sure to have them all. */
  settledIn(block: BlockRef): Promise<SavedTx[] | null>;
}
