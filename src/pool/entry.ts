import type { Tx } from '../tx/index.js';
import type { Account } from './account.js';
import { NO_SIGHTINGS } from './sightings.js';
import type { PoolName, SourceId, Status, TxState } from './types.js';

/** The places that have a capacity. A hidden transaction is held, but is unchecked, unfunded or too late to be mined. */
export type ShelfName = PoolName | 'hidden';
/** Out of the view, and kept only so that its outcome can be told. A recalled one is known only from a peer's telling. */
export type Aside = 'evicted' | 'recalled';
/** An entry is `nowhere` before it is first placed, and once it is forgotten. */
export type Place = Status | Aside | 'hidden' | 'nowhere';

export type Draft = { -readonly [Field in keyof TxState]: TxState[Field] };

export const isInView = (place: Place): place is PoolName => place === 'pending' || place === 'queued';
export const isOnShelf = (place: Place): place is ShelfName => place === 'hidden' || isInView(place);
export const isAside = (place: Place): place is Aside => place === 'evicted' || place === 'recalled';
/** It has yet to be confirmed or dropped. */
export const isOpen = (place: Place): boolean => isInView(place) || isAside(place);
/** Whether a subscriber may know of it. */
export const isKnown = (place: Place): boolean => place !== 'hidden' && place !== 'nowhere';
/** Whether its place is its status. */
export const isTold = (place: Place): place is Status => isKnown(place) && !isAside(place);

/** For a hidden entry: nothing is known against it, so another node may be showing it. */
export const isUndecided = ({ state, account }: Entry): boolean =>
  state.settledAt === null && (account.funds?.failures ?? 0) === 0;

/** The pool's record of one transaction. */
export class Entry {
  /** Change it only through `Store.edit`, which leaves earlier states intact for those who kept them. */
  state: Draft;
  place: Place = 'nowhere';
  /** The peer whose share it counts against. Null while our own node holds it. */
  sponsor: SourceId | null = null;
  /** Our own node has held it, or its sender passed the check of rule 3. */
  vouched = false;
  /** The view has every nonce from the sender's next one up to this. */
  inRun = false;
  /** It has been edited during the current input. */
  edited = false;
  /** It is evicted, and a stub has its holdings. */
  hasStub = false;
  evictions = 0;
  /** Another node may have shown it, so it gets an outcome even if it never shows here. */
  isOwed = false;
  /** Its nonce has been seen unused. */
  wasMinable = false;
  /** The blocks up to this one were skipped unread. It is -1 once its nonce has been seen unused after them. */
  skippedUpTo = -1;
  /** The current input must tell its verdict, changed or not. */
  mustRetell = false;
  /** It is recalled, and its verdict is to be told once its nonce has been seen unused. */
  isToldIfMinable = false;
  /** It is restored, and no source has held it since. */
  awaitsHolder = false;
  enteredAt = 0;

  constructor(
    readonly tx: Tx,
    readonly account: Account,
    readonly serial: number,
  ) {
    this.state = firstStateOf(tx);
  }

  /** The fee cap and the tip as sort keys. They are exact below 9 million Gwei. */
  get price(): number {
    return Number(this.tx.maxFeePerGas);
  }

  get tip(): number {
    return Number(this.tx.maxPriorityFeePerGas);
  }
}

export function firstStateOf(tx: Tx): Draft {
  return {
    tx,
    status: 'queued',
    queuedAt: null,
    queuedUntil: null,
    pendingAt: null,
    pendingUntil: null,
    settledAt: null,
    sightings: NO_SIGHTINGS,
    replaces: null,
    replacedBy: null,
    inclusion: null,
    final: false,
    dropReason: null,
    spentIn: null,
    lowestBaseFee: null,
    knownAt: null,
    revision: null,
  };
}

/** By nonce, then the best bid first. The hash breaks ties, so that every node picks the same leader. */
export function precedes(a: Tx, b: Tx): boolean {
  if (a.nonce !== b.nonce) return a.nonce < b.nonce;
  if (a.maxFeePerGas !== b.maxFeePerGas) return a.maxFeePerGas > b.maxFeePerGas;
  if (a.maxPriorityFeePerGas !== b.maxPriorityFeePerGas) return a.maxPriorityFeePerGas > b.maxPriorityFeePerGas;
  return a.hash < b.hash;
}

/** It was in the view when the current input began, since a stay is stamped only when an input ends. */
export function isStaying({ pendingAt, pendingUntil, queuedAt, queuedUntil }: TxState): boolean {
  return (pendingAt !== null && pendingUntil === null) || (queuedAt !== null && queuedUntil === null);
}

/** A later state, less what it says of leaving `pool`. */
export function stillIn(pool: PoolName, state: TxState): TxState {
  const until = pool === 'pending' ? { pendingUntil: null } : { queuedUntil: null };
  return { ...state, ...until, status: pool, settledAt: null, inclusion: null, final: false, dropReason: null };
}
