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
  /** It is over half used, and some transaction that could be mined found no room in it. */
  readonly isFull: boolean;
}

/** The view's guess, at one moment, at the blocks after `head`. */
export interface Projection {
  readonly head: Head;
  /** The next one first. It is always there, though it may be empty. No later one is. */
  readonly blocks: readonly ProjectedBlock[];
}

/** How a mined block compares with what the view had just before it. */
export interface Audit extends Pick<Head, 'number' | 'hash' | 'time' | 'gasUsed' | 'gasLimit' | 'baseFee'> {
  readonly lowestTip: bigint | null;
  readonly medianTip: bigint | null;
  readonly txCount: number;
  readonly seen: number;
  /** Null if the node was not waiting for the block. */
  readonly projected: number | null;
  readonly matched: number;
  readonly leftWaiting: number;
}

export const BLOCK_PARTS = ['EXPECTED', 'UNEXPECTED', 'UNSEEN', 'LEFT_WAITING'] as const;
export type BlockPart = (typeof BLOCK_PARTS)[number];

export interface AuditedTx {
  readonly hash: string;
  readonly part: BlockPart;
}

export interface AuditedBlock {
  readonly audit: Audit;
  /** The block's own in their order, and then those that it left waiting. */
  readonly txs: readonly AuditedTx[];
}

export interface AuditChanges {
  readonly at: number;
  /** The blocks above this one have left the chain. */
  readonly lostAbove: number | null;
  /** Oldest first. */
  readonly blocks: readonly AuditedBlock[];
}

/** Where audits outlive the node. */
export interface AuditStore {
  keepAudits(changes: AuditChanges): Promise<void>;
  /** Newest first. */
  audits(before: number, count: number): Promise<Audit[]>;
  /** Null if the block is not kept. */
  auditedTxs(block: Pick<Head, 'number' | 'hash'>): Promise<readonly AuditedTx[] | null>;
}
