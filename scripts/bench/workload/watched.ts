import { Random } from './random.js';
import type { Summary } from './stream.js';
import { contractAt } from './traffic.js';
import { loggedTransfersOf } from './transfers.js';

// A short and a long watch list, which match the same transactions.

export const LONG_LIST = 1_000_000;
const PER_BATCH = 50_000;

/** Contracts that take part in about one transaction in twenty. The short list has only these. */
export const ACTIVE: readonly string[] = Array.from({ length: 10 }, (_, index) => contractAt(20 + index));

/** `ACTIVE`, and then addresses that never transact, in batches of the most that one mutation takes. */
export function* batchesOfList(size: number): Generator<string[]> {
  const random = new Random('watched addresses');
  for (let at = 0; at < size; at += PER_BATCH) {
    yield Array.from({ length: Math.min(PER_BATCH, size - at) }, (_, index) => ACTIVE[at + index] ?? random.hex(20));
  }
}

/** Senders and the payees of calls are new addresses, so only the recipient can be watched. */
export const matchesWaiting = ({ to }: Summary): boolean => to !== null && ACTIVE.includes(to);

export const matchesMined = (tx: Summary): boolean =>
  matchesWaiting(tx) || loggedTransfersOf(tx).some(({ to }) => ACTIVE.includes(to));
