import type { Tx } from '../tx/index.js';
import type { Note, PoolEvent, TxState } from './types.js';

// What nodes need of one another's pools, in order to take over one another's subscribers.

/** A part of all that a node has told. */
export interface ToldPage {
  readonly notes: Note[];
  /** Transactions that the asker cannot learn of from any holder. */
  readonly unheld: string[];
  readonly isLast?: true;
}

export interface BlockLap {
  readonly hash: string;
  /** The lap of our own latest events of it. */
  readonly told: number;
  /** The highest that any node has used. */
  readonly highest: number;
}

/** Which transactions a subscriber that comes from another node may have been told otherwise. */
export interface Doubts {
  readonly passes: (state: TxState) => boolean;
  /** A dispute that was over before this time does not count. */
  readonly since: number;
  /** Whatever shares a slot with one of these counts. */
  readonly slots: readonly Tx[];
}

export interface Doubt {
  /** Our present verdict. */
  readonly event: PoolEvent;
  /** A peer has dropped it and we soon will, so it is best left unsaid. */
  readonly isAwaited: boolean;
  /** Another verdict has been told under the same lap, maybe later. */
  readonly isContradicted: boolean;
}
