import type { ListenerOptions } from '../common/listeners.js';
import type { Transfer, Tx } from '../tx/index.js';
import type { List } from './sorted-index.js';

export type { List };

// What goes into the pool and what comes out. Times are milliseconds since the epoch; hex is lower case.

/** A peer id, or `LOCAL`. */
export type SourceId = string;
export const LOCAL: SourceId = 'local';

export type PoolName = 'pending' | 'queued';

/** `unknown` is for a feed that does not say: such a transaction shows once its sender's next nonce is known. */
export type Listing = PoolName | 'unknown';

export interface PoolOptions extends ListenerOptions {
  readonly pendingSize: number;
  readonly queuedSize: number;
  readonly dropGracePeriod: number;
  /** Other nodes may have shown what this one has had no room for, so it too is owed an outcome. */
  readonly inMesh?: boolean;
  /** What a source lists as queued waits briefly for its sender's look-up, so that its first event has its blocker. */
  readonly checksQueued?: boolean;
}

/** A source's statement that its Ethereum node has a transaction. */
export interface Holding {
  readonly hash: string;
  readonly listed: Listing;
  readonly firstSeenAt: number;
  /** The body. If it is null and the pool has none, the holding is kept and `takeWanted` asks for the body. */
  readonly tx: Tx | null;
  /** Our own feed announced it, and announces only what is pending. Peers are not told this. */
  readonly wasPending?: boolean;
}

/** A change to what our own Ethereum node holds. This is all that a node ever announces. */
export type HoldingChange =
  ({ readonly kind: 'held' } & Holding) | { readonly kind: 'left'; readonly hash: string; readonly head: number };

/** Bodies that the pool lacks or now has room for, which the source should offer again with `hold`. */
export interface Wanted {
  readonly hashes: string[];
  /** The pool lost track of some of this source's holdings, so it should offer all of them again. */
  readonly everything: boolean;
}

export interface Head {
  readonly number: number;
  readonly hash: string;
  readonly parentHash: string;
  /** The block's own timestamp. */
  readonly time: number;
  readonly gasUsed: number;
  readonly gasLimit: number;
  /** Zero on a chain without one. */
  readonly baseFee: bigint;
  readonly nextBaseFee: bigint;
  /** Absent on a chain without blobs, or if the Ethereum node does not tell. */
  readonly nextBlobBaseFee?: bigint;
}

/** As much of the head as an event keeps. */
export type EventHead = Pick<Head, 'number' | 'nextBaseFee'>;

export interface BlockRef {
  readonly blockNumber: number;
  readonly blockHash: string;
}

export interface Inclusion extends BlockRef {
  readonly index: number;
  /** The block's timestamp. Null if the block could not be had. */
  readonly time: number | null;
  /** These three are null if the receipt could not be had. */
  readonly success: boolean | null;
  readonly gasUsed: number | null;
  readonly effectiveGasPrice: bigint | null;
  /** What its receipt logs. Absent until that has been read. */
  readonly transfers?: readonly Transfer[];
}

export interface MinedTx {
  readonly tx: Tx;
  readonly inclusion: Inclusion;
}

export interface Block extends Head {
  /** Every transaction that could be read, unsigned ones too. */
  readonly txs: readonly MinedTx[];
  /** Accounts whose nonces may have moved without a transaction in `txs`: EIP-7702 authorities, unreadable senders. */
  readonly touched: readonly string[];
  /** Its blobs over the most that it could have had. Absent if the Ethereum node does not tell. */
  readonly blobsUsedRatio?: number;
}

/** A block that has left the chain. */
export type LostBlock = Omit<Block, 'touched'>;

export interface AccountQuery {
  readonly address: string;
  readonly needsBalance: boolean;
  readonly needsCode: boolean;
}

export interface AccountAnswer {
  readonly address: string;
  readonly nextNonce: number;
  /** Null if it was not asked for. */
  readonly balance: bigint | null;
  /** Absent if it was not asked for, or could not be had. */
  readonly hasCode?: boolean;
}

/** What our Ethereum node said when asked for a transaction by hash. */
export type DropAnswer =
  | { readonly hash: string; readonly found: 'nowhere' | 'pooled' }
  | { readonly hash: string; readonly found: 'mined'; readonly inclusion: Inclusion };

export interface Sighting {
  readonly source: SourceId;
  readonly at: number;
  /** Null once the source has let it go. */
  readonly listed: Listing | null;
}

export type Blocker =
  | 'NONCE_GAP'
  | 'FEE_BELOW_BASE'
  | 'BEHIND_UNDERPRICED'
  | 'OUTBID_BY_RIVAL'
  | 'BLOB_FEE_BELOW_BASE'
  | 'INSUFFICIENT_FUNDS';
export type DropReason = 'REPLACED' | 'NONCE_USED' | 'DISCARDED' | 'SOURCE_LOST';
export type Status = PoolName | 'confirmed' | 'dropped';

/** How a transaction stood at one moment. It is never changed, only superseded, so it is safe to keep and to cache by. */
export interface TxState {
  readonly tx: Tx;
  readonly status: Status;
  /** Its latest stay in each pool. `…At` is null if it was never there, `…Until` while it still is. */
  readonly queuedAt: number | null;
  readonly queuedUntil: number | null;
  readonly pendingAt: number | null;
  readonly pendingUntil: number | null;
  /** When it was confirmed or dropped. */
  readonly settledAt: number | null;
  /** In the order that we heard of them. Empty for a mined transaction that no source had seen. */
  readonly sightings: readonly Sighting[];
  /** The next cheaper rival. */
  readonly replaces: Tx | null;
  /** The rival that leads its slot, or that was mined. */
  readonly replacedBy: Tx | null;
  readonly inclusion: Inclusion | null;
  readonly final: boolean;
  readonly dropReason: DropReason | null;
  /** For REPLACED, the block that mined the rival. For NONCE_USED, a block by which the nonce was spent. */
  readonly spentIn: BlockRef | null;
  /** The lowest next base fee at any of its events. Streams judge `minTip` by it, so that an outcome follows its entry. */
  readonly lowestBaseFee: bigint | null;
  /** When this node first told of it, or 0 if it has lost all trace of that. Null if other nodes did so first. */
  readonly knownAt: number | null;
  /** Null while all that any node has told of it is PENDING and what the chain says. */
  readonly revision: Revision | null;
  /** What it logged in blocks that have left the chain. Those who heard of it for these are owed its outcome. */
  readonly lostTransfers?: readonly Transfer[];
}

/** Numbers the verdicts that are a node's own judgement, so that ids agree across nodes. revisions.ts has the rules. */
export interface Revision {
  /** The number of our latest verdict, or -1 before the first. */
  readonly lap: number;
  /** The codes of our latest few verdicts, ending with that of `lap`. Each is a whole number below 2^32. */
  readonly trail: readonly number[];
  /** The highest number that a peer has used, or -1, and the code of that verdict. */
  readonly heardLap: number;
  readonly heardCode: number;
  /** Before our first verdict: a drop that a peer noted at `heardLap`, where peers differ. It is not stored. */
  readonly contestedDrop?: DropReason;
  /** Some node has told it differently. */
  readonly disputed: boolean;
  /** When any of this last changed. */
  readonly at: number;
}

/** A node's word to its peers that it has told a verdict of its own, or has gained or lost a block, under this lap. */
export interface Note {
  readonly hash: string;
  readonly lap: number;
  readonly code: number;
}

/** What a node needs of one transaction in order to go on after a restart. */
export interface SavedTx {
  readonly state: TxState;
  /** Its last event was EVICTED, so `state.status` is only where it used to be. */
  readonly evicted: boolean;
}

export const EVENT_KINDS = [
  'QUEUED',
  'PENDING',
  'REPLACED',
  'CONFIRMED',
  'FINALIZED',
  'REORGED',
  'DROPPED',
  'EVICTED',
] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/**
 * These change no verdict, so most readers never hear of them.
 *
 * - SIGHTED: one more source has seen a transaction in the view, which `minSources` filters wait for.
 * - RECEIPT: its logs came after its CONFIRMED. It stands for that event, or for FINALIZED if its state is final.
 * - RECEIPT_LOST: the logs of this transaction, and perhaps of others in its block, never came. If its state is final,
 *   the block is forgotten. Otherwise it has left the chain.
 */
export type InnerKind = 'SIGHTED' | 'RECEIPT' | 'RECEIPT_LOST';

export const isPublic = (kind: EventKind | InnerKind): kind is EventKind =>
  kind !== 'SIGHTED' && kind !== 'RECEIPT' && kind !== 'RECEIPT_LOST';

/**
 * One happening. A mined transaction that was queued, or held but not yet shown, is PENDING first. One that no source
 * had seen is CONFIRMED with no `previous`. REORGED carries the lost inclusion, and is followed by PENDING or QUEUED. EVICTED keeps
 * the status that the transaction had.
 */
export interface PoolEvent {
  readonly kind: EventKind | InnerKind;
  readonly at: number;
  readonly state: TxState;
  /** The status before this event. Null if it was not in the view, or had been evicted. */
  readonly previous: Status | null;
  /** These two follow the chain, so `TxState` does not have them. */
  readonly blocker: Blocker | null;
  readonly head: EventHead | null;
  /** It tells a repeat from a second happening: the number of this verdict, or of the block's coming or going. */
  readonly lap: number;
}

/** What one input changed. */
export interface Changes {
  readonly events: readonly PoolEvent[];
  readonly localHoldings: readonly HoldingChange[];
  /** The block that the input applied, if it was one. */
  readonly block: Block | null;
  /** The view's, after the input. */
  readonly head: Head | null;
  readonly finalized: number;
  /** The lowest block of which a receipt is still to come. */
  readonly unread: number | null;
  /** Transactions whose state is worth saving, though the input made no event of them. */
  readonly saved: readonly SavedTx[];
  /** Transactions that were forgotten with no verdict, and are open no longer. */
  readonly abandoned: readonly string[];
  /** Entries of restored transactions that are held again. Only harmony's readers, who cannot resume, hear of them. */
  readonly relisted: readonly PoolEvent[];
  readonly notes: readonly Note[];
  /** Counts the inputs that peers must hear of: those with a note, or with a new holding of our own. */
  readonly version: number;
  /** `block` is from before this run, and is read only so that its finality or its loss can be told. */
  readonly isBackfill: boolean;
  /** Events of this block, or of earlier ones, have been missed. */
  readonly gap: number | null;
}

export interface SourceCounts {
  /** Transactions in the view that it holds. */
  readonly holding: number;
  readonly exclusive: number;
  readonly seenFirst: number;
}

/** Tips from `min` up to, but not including, `max`, in wei. Null is no bound. */
export interface TipBucket {
  readonly min: bigint | null;
  readonly max: bigint | null;
  readonly count: number;
}

export interface AccountView {
  /** Null unless the pool is sure of it at its head. */
  readonly nextNonce: number | null;
  /** Every lower nonce is known to be spent. */
  readonly spentBelow: number;
  /** By nonce, and dearest first within a slot. */
  readonly txs: TxState[];
}

/** A place in one of the orders, from which a walk can go on after the pool has changed. It is plain JSON. */
export type Position =
  | { readonly order: 'newest' | 'oldest'; readonly at: number; readonly serial: number }
  | { readonly order: 'highestTip'; readonly tip: number; readonly baseFee: number; readonly serial: number };

export interface Placed {
  readonly state: TxState;
  readonly position: Position;
}

/** Says whether a list goes on to a transaction with this sort key, when it has `taken` already. */
export type Bound = (key: number, taken: number) => boolean;

/** Reads of the view. Each costs by the size of its answer. A walk must be finished before the next input. */
export interface View {
  readonly head: Head | null;
  /** The highest block known to be final, or -1. */
  readonly finalized: number;
  /** Transactions that left the view as confirmed or dropped, since start. */
  readonly processed: number;
  size(pool: PoolName): number;
  /** The same, less the transactions that a rival has outbid. */
  leaders(pool: PoolName): number;
  /** In the view, or recently confirmed or dropped. */
  get(hash: string): TxState | undefined;
  /** Why a transaction in the view cannot be mined now. */
  blockerOf(state: TxState): Blocker | null;
  account(address: string): AccountView;
  /** All that `get` would find in this slot, whatever its status, the best bid first. */
  slot(from: string, nonce: number): TxState[];
  /** The first nonce from `nonce` on that is neither spent nor taken by a waiting transaction, shown or not. */
  firstFreeNonce(from: string, nonce: number): number;
  sentTo(address: string): TxState[];
  /** The others in its slot, dearest first. Empty if it is not in the view. */
  rivalsOf(hash: string): TxState[];
  /** By fee cap. The key is the cap in wei. */
  byPrice(pool: PoolName, first: 'dearest' | 'cheapest', holds?: Bound): List<TxState>;
  /** By time in that pool. The key is when the stay began. */
  byStay(pool: PoolName, first: 'longest' | 'shortest', holds?: Bound): List<TxState>;
  /**
   * One pool or both, by entry to the view or by effective tip. A position in tip order keeps the base fee that the walk
   * began with. `among` limits the walk to a few transactions found by another index.
   */
  walk(pool: PoolName | null, from: Position['order'] | Position, among?: Iterable<TxState>): Iterable<Placed>;
  countsOf(source: SourceId): SourceCounts;
  /** The pending pool by effective tip. This one reads a whole index, so keep its answer for a while. */
  tipSpread(): TipBucket[];
}
