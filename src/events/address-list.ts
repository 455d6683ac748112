/** What a filter needs of a watch list. `watch/` provides it. Addresses are lower-case hex. */
export interface AddressList {
  readonly name: string;
  /** With `since`, an address that was removed at that time or later counts too. */
  has(address: string, since?: number): boolean;
  /** All that `has` could accept, removed ones too. Null if there are more than `limit`. */
  addressesIfFew(limit: number): string[] | null;
}

export interface AddressLists {
  /** The object follows the list's changes, also if it is deleted and made again. Throws `InputError`. */
  get(name: string): AddressList;
  /** Returns the way to stop. */
  onDeleted(listener: (name: string) => void): () => void;
}
