import type { HistoryQuery, Resumption, Threshold } from '../events/index.js';
import type { BlockRef } from '../pool/index.js';
import type { Gap, ReadQuery } from './database.js';
import type { PackedChanges } from './tables/audits.js';

// What a store's handle asks of the service that has the database, wherever that runs.

export type Packets = readonly Uint8Array[];

export interface SavedChain {
  readonly blocks: Packets;
  readonly finalized: number;
}

/** Where the journal goes on: in which history, and after how many packets. */
export interface JournalPlace {
  readonly id: string;
  readonly packets: number;
}

export interface Opened {
  readonly place: JournalPlace;
  readonly resumption: Resumption;
  readonly chain: SavedChain;
}

/** For each call, what is asked and what is answered. */
export interface Calls {
  open: [null, Opened];
  recover: [null, JournalPlace];
  noteGap: [{ gap: Gap; blocks: Packets }, unknown];
  mended: [whole: readonly BlockRef[], unknown];
  fold: [frames: Uint8Array, unknown];
  prune: [null, unknown];
  keepAudits: [PackedChanges, unknown];

  read: [ReadQuery, { entries: Packets; through: number }];
  firstPast: [Threshold, number | null];
  tx: [string, Packets];
  slot: [{ from: string; nonce: number }, Packets];
  eventsOf: [string, Packets];
  page: [HistoryQuery, { entries: Packets; next: number | null; keptSince: number }];
  settledIn: [BlockRef, Packets | null];
  audits: [{ before: number; count: number }, Packets];
  auditedTxs: [BlockRef, Uint8Array | null];
  /** The next page, or null after the last. */
  savedTxs: [{ isFirst: boolean }, Packets | null];
  savedRevisions: [{ isFirst: boolean }, Packets | null];
}

/** The service reports it whenever it changes, and before the answer to the call that changed it. */
export interface Status {
  readonly id: string;
  readonly keptAfter: number;
  readonly keptSince: number;
  /** Of the files, when they were opened or last pruned. Null if that is not known. */
  readonly bytes: number | null;
  readonly isCrowded: boolean;
  /** Why every call but `recover` now fails. */
  readonly fault: string | null;
}

export const UNOPENED: Status = { id: '', keptAfter: 0, keptSince: 0, bytes: null, isCrowded: false, fault: null };

export interface Transport {
  /** Puts a packet in the journal, and keeps no hold on its bytes. */
  append(packet: Uint8Array): Promise<void>;
  /** Opens the database again after a fault, and folds in what the journal has. */
  recover(): Promise<void>;
  /** Calls begin in the order in which they are made, and see every packet whose `append` has resolved. */
  call<Name extends keyof Calls>(name: Name, ask: Calls[Name][0]): Promise<Calls[Name][1]>;
  /** Lets other work come between the parts of a long task. */
  pause(): Promise<void>;
  onStatus: (status: Partial<Status>) => void;
}
