// How nodes ask one another about a JSON-RPC filter. `Item` is a transaction with its body.

export type FilterRequest =
  /** Asks for the changes, and leaves them in place, so that a lost answer loses nothing. */
  | { readonly kind: 'peek'; readonly id: string }
  /** The same, but a node that lacks the filter first makes a copy from its own log. */
  | { readonly kind: 'adopt'; readonly id: string }
  /** Takes the changes up to this count. `release` also ends this copy, if it had no more. */
  | { readonly kind: 'advance' | 'release'; readonly id: string; readonly upTo: number }
  | { readonly kind: 'uninstall'; readonly id: string };

export interface FilterChanges<Item> {
  readonly kind: 'changes';
  /** Hashes, or bodies if the filter was made for those. */
  readonly items: readonly (string | Item)[];
  /** How many changes the filter has had, up to the last of these. */
  readonly upTo: number;
}

export type FilterAnswer<Item> =
  | FilterChanges<Item>
  /** Other polls had taken the changes up to this count already. */
  | { readonly kind: 'taken'; readonly after: number }
  /** `gone` is a filter that has ended at this node, and `done` answers an `uninstall` that found it. */
  | { readonly kind: 'done' | 'gone' | 'unknown' };

/** The most that one poll gives. The rest comes with the next. It fits one answer in the mesh. */
export const POLL_BOUNDS = { items: 10_000, bytes: 768 * 1024 };

/** The other nodes of the mesh. */
export interface FilterPeers<Item> {
  list(): string[];
  /** Rejects if the peer gives no usable answer. */
  ask(peer: string, request: FilterRequest): Promise<FilterAnswer<Item>>;
}
