export type * from './cluster-types.js';
export { firstStateOf, precedes } from './entry.js';
export { LONGEST_SKIP } from './limits.js';
export { Pool } from './pool.js';
export { lacksLogs, lostTransfersOf, weightOfTransfers } from './receipts.js';
export { wasOutbid } from './revisions.js';
export { earliestOf, localListingOf } from './sightings.js';
export { isJudgement } from './teller.js';
export * from './types.js';
