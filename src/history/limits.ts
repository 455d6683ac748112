// The fixed bounds and waits of history. docs/history.md lists them for users.

const SECOND = 1000;
const MINUTE = 60 * SECOND;
export const MIB = 1024 * 1024;

/**
 * The journal is folded into the tables this often, or as soon as there is a file's worth. A write waits while the
 * tables are more than `backlog` files behind. Files are smaller if HistoryMaxSize is small.
 */
export const JOURNAL = { period: 2 * SECOND, fileSize: MIB, backlog: 4 };
export const FOLD_BYTES = 2 * MIB;

/** Past this many, a read is refused. */
export const READS_WAITING = { queries: 256, streams: 4096 };
/** One answer ends at either bound, and its reader asks for more. */
export const ANSWER = { events: 512, bytes: 8 * MIB };
/** One search ends once it has done the work of decoding this many events. */
export const SEARCH_WORK = 12_288;
/** Of a transaction that keeps coming and going, only the latest events are given. */
export const EVENTS_OF_TX = 4096;
export const TXS_OF_SLOT = 256;
/** The main thread decodes this much in one turn. */
export const PACKET = { items: 256, bytes: MIB };

/** Saved blocks reach down to the finalized one, and at least this deep. */
export const BLOCKS_KEPT = 128;
/** What a restart reads back, besides every waiting transaction. A drop older than `whole` gives only its revision. */
export const RESTORED = { page: 500, settled: 65_536, lapsed: 100_000, whole: 10 * MINUTE };

/**
 * A disk that takes longer over one write counts as failing. A write also waits for the tables to catch up, and one
 * input, such as a long stretch that turns final at once, can be a hundred megabytes.
 */
export const WRITE_PATIENCE = { least: 10 * SECOND, perMib: SECOND };
/** Stopping waits this long for the journal to be folded, and then this long for the file to be closed. */
export const STOP_PATIENCE = { fold: 400, close: 700 };

/** Pruning takes a time further ahead than `slack` for a wrong one, and believes a jump of the clock once it `lasts`. */
export const CLOCK = { slack: MINUTE, lasts: 60 * MINUTE };
