import type { PoolEvent, TxState } from '../pool/index.js';
import { effectiveTipOf, selectorOf } from '../tx/index.js';
import { firstKnownAt, passesTransfers, type TransferFilter } from './transfer-filter.js';

/** A store looks up a list of up to this many by its index. */
const SHORT_LIST = 2000;

/** Every condition that is given must hold. Hex is lower case, and an empty set matches nothing. */
export interface TxFilter extends TransferFilter {
  readonly hash?: ReadonlySet<string>;
  readonly from?: ReadonlySet<string>;
  readonly to?: ReadonlySet<string>;
  /** Sender or recipient. */
  readonly address?: ReadonlySet<string>;
  readonly selector?: ReadonlySet<string>;
  readonly type?: ReadonlySet<number>;
  readonly nonce?: number;
  readonly minValue?: bigint;
  readonly maxValue?: bigint;
  readonly minTip?: bigint;
  readonly minSources?: number;
}

/** Addresses that left the filter's list at `since` or later still count. */
export function passes(filter: TxFilter, state: TxState, nextBaseFee: bigint, since = Infinity): boolean {
  const { tx, sightings } = state;
  const { hash, from, to, address, selector, type, nonce, minValue, maxValue, minTip, minSources } = filter;
  return (
    (hash === undefined || hash.has(tx.hash)) &&
    (from === undefined || from.has(tx.from)) &&
    (to === undefined || includes(to, tx.to)) &&
    (address === undefined || address.has(tx.from) || includes(address, tx.to)) &&
    (type === undefined || type.has(tx.type)) &&
    (nonce === undefined || tx.nonce === nonce) &&
    (minValue === undefined || tx.value >= minValue) &&
    (maxValue === undefined || tx.value <= maxValue) &&
    (minTip === undefined || effectiveTipOf(tx, nextBaseFee) >= minTip) &&
    (minSources === undefined || sightings.length >= minSources) &&
    // Last, since these decode the body.
    (selector === undefined || includes(selector, selectorOf(tx))) &&
    passesTransfers(filter, state, since)
  );
}

/** Whether a stream with this filter carries an event. What has passed once passes for good (rule 11). */
export function passesEvent(filter: TxFilter, { state, head }: PoolEvent): boolean {
  return passesStream(filter, state, state.lowestBaseFee ?? head?.nextBaseFee ?? 0n);
}

export function passesStream(filter: TxFilter, state: TxState, nextBaseFee: bigint): boolean {
  return passes(filter, state, nextBaseFee, filter.list === undefined ? Infinity : firstKnownAt(state));
}

/** For a store, which has no lists. It passes all that `filter` does, and may pass more. */
export function storedFilterOf({ list, ...filter }: TxFilter): TxFilter {
  const addresses = filter.party === undefined ? list?.addressesIfFew(SHORT_LIST) : null;
  return addresses ? { ...filter, party: new Set(addresses) } : filter;
}

function includes(set: ReadonlySet<string>, value: string | null): boolean {
  return value !== null && set.has(value);
}
