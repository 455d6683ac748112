import type { PoolEvent, TxState } from '../pool/index.js';
import { effectiveTipOf, selectorOf } from '../tx/index.js';

/** Every condition that is given must hold. Hex is lower case, and an empty set matches nothing. */
export interface TxFilter {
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

export function passes(filter: TxFilter, { tx, sightings }: TxState, nextBaseFee: bigint): boolean {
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
    // Last, since it alone decodes the body.
    (selector === undefined || includes(selector, selectorOf(tx)))
  );
}

/** Whether a stream with this filter carries an event. What has passed once passes for good (rule 11). */
export function passesEvent(filter: TxFilter, { state, head }: PoolEvent): boolean {
  return passes(filter, state, state.lowestBaseFee ?? head?.nextBaseFee ?? 0n);
}

function includes(set: ReadonlySet<string>, value: string | null): boolean {
  return value !== null && set.has(value);
}
