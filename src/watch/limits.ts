export const MAX_LISTS = 1000;
export const MAX_WEBHOOKS = 100;

/** How long a removed address is remembered, so that a transaction that was announced still gets its outcome. */
export const REMOVED_KEPT_FOR = 7 * 24 * 3_600_000;
/** How often removed addresses are checked for their age. */
export const SWEEP_PERIOD = 600_000;
/** A node that is further behind than so many changes reads the lists anew. */
export const REVISIONS_KEPT = 100_000;

/** A notification can be lost, and a change must hold everywhere within a second. */
export const POLL_PERIOD = 500;
/** How long the store may take over one call. */
export const PATIENCE = 4000;
/** A large change is given so many milliseconds more for each address, while the store shows signs of life. */
export const PATIENCE_PER_ADDRESS = 0.1;

/** The addresses that one statement reads or sweeps. Other calls get their turn in between. */
export const PAGE = 4096;
/** The milliseconds for which work on the lists may hold the event loop. */
export const SLICE = 2;
