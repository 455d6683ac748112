import type { AddressLists } from '../events/index.js';

export interface ListSize {
  readonly name: string;
  readonly size: number;
}

/** The lists in memory, and the way to change them. A change that has resolved is stored, and holds on this node. */
export interface WatchLists extends AddressLists {
  /** By name. */
  sizes(): ListSize[];
  /** Creates the list if need be. The addresses are lower-case hex, and may repeat. It adds all of them or none. */
  add(name: string, addresses: readonly string[]): Promise<ListSize>;
  remove(name: string, addresses: readonly string[]): Promise<ListSize>;
  /** False if there was no such list. */
  delete(name: string): Promise<boolean>;
  /** Resolves once this node has every change that any node had made before the call. */
  sync(): Promise<void>;
}

export interface WebhookDefinition {
  readonly url: string;
  readonly secret: string;
  /** Its filter and kinds. The store does not read this text. */
  readonly selection: string;
}

export interface StoredWebhook extends WebhookDefinition {
  readonly name: string;
  /** Rises with each `put` and `rewind`. It is never used again, even after a webhook of this name is deleted. */
  readonly revision: number;
  /** The earliest time that a rewind has asked for and no sender has yet gone back to. */
  readonly rewindTo: number | null;
  /** The sender's place and status. The store does not read this text. */
  readonly progress: string;
  /** Null unless some node has a lease that has not run out. */
  readonly sender: Holder | null;
}

/** One run of one node. */
export interface Holder {
  readonly id: string;
  readonly name: string;
}

/** The right to send for one webhook. Each claim has a token of its own. */
export interface Lease {
  readonly name: string;
  readonly token: string;
}

/** A message that has been taken from the log and not yet delivered. */
export interface StoredMessage {
  /** Its place in the webhook's outbox. */
  readonly serial: number;
  /** The store does not read this text. */
  readonly data: string;
}

export interface Commit {
  readonly progress: string;
  readonly added: readonly StoredMessage[];
  readonly removed: readonly number[];
  /** Clears `rewindTo`, if the webhook is still at this revision. */
  readonly rewoundAt: number | null;
}

export interface Put extends WebhookDefinition {
  readonly name: string;
  /** A webhook that exists keeps the secret that it has. */
  readonly keepsSecret: boolean;
  /** For a new webhook. One that exists keeps its progress, its outbox and its lease. */
  readonly progress: string;
  /** A new webhook begins with a lease of this node's, which it can then claim before any other. */
  readonly holder: Holder | null;
}

/** Times to live are in milliseconds, and run by the store's clock. */
export interface WebhookStore {
  /** By name. */
  all(): Promise<StoredWebhook[]>;
  put(put: Put, ttl: number): Promise<{ readonly webhook: StoredWebhook; readonly isNew: boolean }>;
  /** Null if there is no such webhook. */
  rewind(name: string, to: number): Promise<StoredWebhook | null>;
  /** With its outbox. False if there was no such webhook. */
  delete(name: string): Promise<boolean>;
  /** Null if it is gone, or another holder's lease has not run out. Any earlier lease is void from here on. */
  claim(
    name: string,
    holder: Holder,
    ttl: number,
  ): Promise<{ readonly lease: Lease; readonly webhook: StoredWebhook } | null>;
  /** In order. Read it after a claim. */
  outbox(name: string): Promise<StoredMessage[]>;
  /** Writes all or nothing, and renews the lease. Null, with nothing written, if the lease is void. */
  commit(lease: Lease, commit: Commit, ttl: number): Promise<StoredWebhook | null>;
  release(lease: Lease): Promise<void>;
  /** Told soon after any node has put, rewound, deleted or released a webhook. It may be told for nothing. */
  onChange(listener: () => void): () => void;
}

/** Lists and webhooks, in this node's own file or in a database that the cluster shares. */
export interface Watch {
  readonly lists: WatchLists;
  readonly webhooks: WebhookStore;
  readonly isShared: boolean;
  /** The lists have been read whole at least once, and the store is answering. */
  readonly isAvailable: boolean;
  readonly problems: string[];
  /** Resolves once the lists are in memory, or the first try has failed. It goes on trying, and never rejects. */
  start(): Promise<void>;
  stop(): Promise<void>;
}
