import type { TxState } from '../pool/index.js';
import { selectorOf } from '../tx/index.js';
import type { TxFilter } from './filter.js';
import type { Delivery, Follower } from './follower.js';
import { someTransferOf } from './transfer-filter.js';

/** The conditions that a follower can be filed under, the most telling first. */
const FIELDS = ['hash', 'from', 'address', 'to', 'party', 'token', 'selector'] as const;

type Field = (typeof FIELDS)[number];
type Shelf = Map<string, Set<Follower>>;

/** Finds the followers that an event may concern, so that the others cost nothing. A slot is filed by its sender. */
export class FollowerIndex {
  private readonly unfiled = new Set<Follower>();
  private readonly shelves: Record<Field, Shelf> = {
    hash: new Map(),
    from: new Map(),
    address: new Map(),
    to: new Map(),
    party: new Map(),
    token: new Map(),
    selector: new Map(),
  };

  add(follower: Follower): void {
    const place = this.placeOf(follower.matcher.interest.filter);
    if (place === null) {
      this.unfiled.add(follower);
      return;
    }
    for (const key of place.keys) place.shelf.set(key, (place.shelf.get(key) ?? new Set<Follower>()).add(follower));
  }

  delete(follower: Follower): void {
    const place = this.placeOf(follower.matcher.interest.filter);
    if (this.unfiled.delete(follower) || place === null) return;
    for (const key of place.keys) {
      const followers = place.shelf.get(key);
      if (followers?.delete(follower) && followers.size === 0) place.shelf.delete(key);
    }
  }

  /** Offers the event to each follower that may want it, once. */
  dispatch(entry: Delivery, isFor?: (follower: Follower) => boolean): void {
    const { tx } = entry.event.state;
    const { hash, from, address, to, party, token, selector } = this.shelves;
    const offer = (followers: Set<Follower> | undefined, except?: Set<Follower>): void => {
      if (followers === undefined) return;
      for (const follower of followers)
        if (!except?.has(follower) && (isFor?.(follower) ?? true)) follower.offer(entry);
    };
    const ofSender = address.get(tx.from);
    offer(this.unfiled);
    offer(hash.get(tx.hash));
    offer(from.get(tx.from));
    offer(ofSender);
    if (tx.to !== null) {
      offer(to.get(tx.to));
      offer(address.get(tx.to), ofSender);
    }
    if (selector.size > 0) offer(selector.get(selectorOf(tx) ?? ''));
    if (party.size > 0 || token.size > 0) offer(this.byTransfers(entry.event.state));
  }

  /** For a follower that may want what is not filed under its keys. */
  unfile(follower: Follower): void {
    this.delete(follower);
    this.unfiled.add(follower);
  }

  private byTransfers(state: TxState): Set<Follower> {
    const { party, token } = this.shelves;
    const found = new Set<Follower>();
    const gather = (shelf: Shelf, key: string | null): void => {
      for (const follower of shelf.get(key ?? '') ?? []) found.add(follower);
    };
    gather(party, state.tx.from);
    gather(party, state.tx.to);
    someTransferOf(state, (transfer) => {
      gather(party, transfer.from);
      gather(party, transfer.to);
      gather(token, transfer.token);
      return false;
    });
    return found;
  }

  private placeOf(filter: TxFilter): { shelf: Shelf; keys: ReadonlySet<string> } | null {
    for (const field of FIELDS) {
      const keys = filter[field];
      if (keys !== undefined) return { shelf: this.shelves[field], keys };
    }
    return null;
  }
}
