// The pool's fixed bounds and waits. docs/transactions.md lists them for users.

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const MIB = 1024 * 1024;

/** Past this, a slot loses the rival least likely to be mined. It bounds the work of settling one slot. */
export const RIVALS_PER_SLOT = 16;
/** Past this, the oldest withdrawn sighting goes. Peers can take new ids for nothing. */
export const SIGHTINGS_PER_TX = 64;
/** Past this, the counts of a source that holds nothing are forgotten. */
export const SOURCES_COUNTED = 1024;

/** Transactions kept out of the view: unchecked, unfunded or too late. Rule 9 applies to them as to a pool. */
export const HIDDEN_SIZE = 65_536;
/** Bodies that only peers hold, in each pool. Past it, the peer with the most bytes loses its cheapest. */
export const PEER_BYTES = 512 * MIB;

/** Holdings without a body. Past these a holding is ignored, and its source is later asked for everything again. */
export const STUBS_PER_SOURCE = 400_000;
export const STUBS_OF_PEERS = 1_000_000;
export const BODY_RETRY = { first: 2 * SECOND, longest: MINUTE };
export const LONGEST_READMISSION_WAIT = 10 * MINUTE;

/** A balance that paid for one transaction is good for this many more blocks, unless its owner is mined. */
export const BALANCE_CACHE_BLOCKS = 4;
/** An unfunded sender is looked up again at each of this many heads, then ever more rarely. */
export const FUNDS_RETRY = { everyHead: 3, longestBlocks: 64 };
/** A balance is held against this many of a sender's next transactions. */
export const SLOTS_COSTED = 64;
/** Senders that are looked up only to keep their nonces and funds current: at blocks, and as many between them. */
export const RECHECKS = { perSecond: 10, atOnce: 100 };
/** Past either, a queued transaction shows before its sender has been looked up. */
export const QUEUED_WAIT = { senders: 400, longest: 2 * SECOND };

export const DROP_CHECK_RETRY = 5 * SECOND;
/** A peer may claim any head, so we wait only this long to catch up with it. */
export const LONGEST_HEAD_WAIT = 10 * MINUTE;
/** Most of a large pool leaving within two windows means that its Ethereum node restarted, and will refill. */
export const EXODUS = { poolSize: 1000, window: 10 * SECOND, wait: 5 * MINUTE };

/** Verdicts are remembered this long, unless there are more of them than these counts or bytes. */
export const VERDICT_MEMORY = 10 * MINUTE;
export const DROPPED_KEPT = { count: 32_768, bytes: 64 * MIB };
export const MINED_KEPT = { count: 65_536, bytes: 256 * MIB, blocks: 131_072 };
/** A block is also remembered until it is final and this deep. */
export const REORG_DEPTH = 128;
/** On a chain whose block numbers skip, a block's number is at most this far above its parent's. */
export const LONGEST_SKIP = 128;
/** Blocks that reorgs removed, kept for subscribers that come from a node that still had them. */
export const LOST_BLOCKS_KEPT = 128;
export const BLOCK_LAPS_KEPT = 256;

/** Transactions that are out of the view and still owed an outcome: this much of evicted ones, and of recalled ones. */
export const ASIDE_KEPT = { count: 65_536, bytes: 64 * MIB };
/** Transactions that left before they showed, which another node may have shown. */
export const UNSHOWN_KEPT = { count: 16_384, bytes: 16 * MIB };
/** Forgotten transactions whose laps are remembered, and as many that only peers have told of. */
export const REVISIONS_KEPT = 100_000;
/** How long a peer's verdict may differ from ours before we say so. It must be well within a cursor's overlap. */
export const DISSENT_AFTER = 15 * SECOND;
