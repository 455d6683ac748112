import { isObject } from '../rpc/index.js';

/** What `eth_syncing` says, unless it says that the node is synced. */
export interface SyncStatus {
  /** reth gives its own block as the highest, and Arbitrum gives none, so their distance is `unknown`. */
  readonly distance: 'far' | 'near' | 'unknown';
  readonly progress: string;
}

/** Some clients claim to be syncing while they import the newest block. */
const NEAR = 2;

export function readSyncStatus(result: unknown): SyncStatus | null {
  if (result === true) return { distance: 'unknown', progress: 'it does not say how far it has got' };
  if (!isObject(result)) return null;
  const current = Number(result.currentBlock ?? Number.NaN);
  const highest = Number(result.highestBlock ?? Number.NaN);
  if (highest > current) {
    return { distance: highest - current > NEAR ? 'far' : 'near', progress: `it is at block ${current} of ${highest}` };
  }
  // geth goes on answering like this while it builds an index, and its highest block is the real one.
  if ('txIndexRemainingBlocks' in result) return null;
  const place = Number.isSafeInteger(current) ? `it is at block ${current}, and` : 'it';
  return { distance: 'unknown', progress: `${place} does not say how far it has to go` };
}

/** Reads a result of `eth_syncing`: null if the node is synced or nearly so, and otherwise how far it has got, in words. */
export function syncProgress(result: unknown): string | null {
  const status = readSyncStatus(result);
  return status === null || status.distance === 'near' ? null : status.progress;
}
