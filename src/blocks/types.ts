import type { Head, TxState } from '../pool/index.js';

// Tips are numbers of wei here, since they are only compared and shown.

/** A waiting transaction with a place in a projected block. */
export interface ProjectedTx {
  readonly state: TxState;
  /** Its effective tip at the next base fee. */
  readonly tip: number;
  /** What it is likely to use, which may be far under its limit. */
  readonly gas: number;
}

export interface ProjectedBlock {
  readonly number: number;
  /** In the order in which a builder would take them. */
  readonly txs: readonly ProjectedTx[];
  readonly gas: number;
  /** Some transaction that could be mined found no room in it. */
  readonly isFull: boolean;
}

/** The view's guess, at one moment, at the blocks after `head`. */
export interface Projection {
  readonly head: Head;
  /** The next one first. It is always there, though it may be empty. No later one is. */
  readonly blocks: readonly ProjectedBlock[];
}
