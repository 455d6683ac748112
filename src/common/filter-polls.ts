// How nodes ask one another about a JSON-RPC filter. `Item` is a transaction with its body.

export type FilterRequest =
  /** Asks for the changes, and leaves them in place, so that a lost answer loses nothing. */
  | { readonly kind: 'peek'; readonly id: string }
  /** The changes up to this count have been handed on. */
  | { readonly kind: 'advance'; readonly id: string; readonly upTo: number }
  | { readonly kind: 'uninstall'; readonly id: string };

export interface FilterChanges<Item> {
  readonly kind: 'changes';
  /** Hashes, or bodies if the filter was made for those. */
  readonly items: readonly (string | Item)[];
  /** How many changes the filter has had, up to the last of these. */
  readonly upTo: number;
}

/** `gone` is a filter that has ended at this node, and `done` answers an `advance` or an `uninstall` that found it. */
export type FilterAnswer<Item> = FilterChanges<Item> | { readonly kind: 'done' | 'gone' | 'unknown' };

/** The most that one poll gives. The rest comes with the next. It fits one answer in the mesh. */
export const POLL_BOUNDS = { items: 10_000, bytes: 768 * 1024 };

/** The other nodes of the mesh. */
export interface FilterPeers<Item> {
  list(): string[];
  /** Rejects if the peer gives no usable answer. */
  ask(peer: string, request: FilterRequest): Promise<FilterAnswer<Item>>;
}
