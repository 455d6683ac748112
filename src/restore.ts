import { type Checkpoint, parseCheckpoint } from './events/index.js';
import type { HistoryStore } from './history/index.js';
import type { Pool } from './pool/index.js';

/**
 * Gives a new pool all that the last run had told and not finished with. Returns null if the store has no such state,
 * and the pool is then as it was. If it throws, the pool has some of it.
 */
export async function restorePool(
  pool: Pool,
  store: HistoryStore,
  now: () => number,
  signal?: AbortSignal,
): Promise<Checkpoint | null> {
  const checkpoint = parseCheckpoint(store.resumption.checkpoint);
  const { blocks, finalized } = store.saved;
  if (checkpoint === null || blocks.length === 0) return null;
  const { memory } = pool;
  memory.hasFinalityTag = checkpoint.hasFinalityTag;
  memory.beginRestore(blocks, finalized, checkpoint.blockLaps, now());
  for await (const page of store.savedRevisions()) memory.restoreRevisions(page);
  for await (const page of store.savedTxs()) {
    signal?.throwIfAborted();
    memory.restore(page, now());
  }
  return { ...checkpoint, heard: await withLastBoot(checkpoint.heard, store) };
}

/** A killed node's checkpoint can be a second old, but it knows all that it had told up to its last event. */
async function withLastBoot(heard: Checkpoint['heard'], store: HistoryStore): Promise<Checkpoint['heard']> {
  const { seq } = store.resumption;
  if (seq <= store.keptAfter) return heard;
  const [last] = (await store.read(seq - 1, seq, {}, true)).entries;
  return heard.map((known) =>
    known.boot === last?.mark.boot ? { ...known, version: Math.max(known.version, last.mark.batch) } : known,
  );
}

/** A peer that is back and is slow to say what it holds is waited for this long at most. */
const LONGEST_WAIT = 300_000;

export interface Returning {
  /** Our own pool has been read. */
  isHealthy(): boolean;
  /** For how long peers have been able to reach us, and how long they get. */
  readonly waited: number;
  readonly peerTimeout: number;
  /** Null without a mesh. */
  readonly peers: { knows(id: string): boolean; hasCaughtUpWith(id: string): boolean } | null;
}

/** Ends a restore once the sources of its transactions have come back, or have had their time. */
export function endRestoreIfDue(pool: Pool, { isHealthy, waited, peerTimeout, peers }: Returning, now: number): void {
  if (!pool.memory.isRestoring) return;
  const isBack = (id: string): boolean => peers?.hasCaughtUpWith(id) ?? false;
  const isAwaited = (id: string): boolean => !isBack(id) && waited < (peers?.knows(id) ? LONGEST_WAIT : peerTimeout);
  const isWaiting = peers !== null && [...pool.memory.formerHolders].some(isAwaited);
  if (isHealthy() && !isWaiting) pool.memory.endRestore(isBack, now);
}
