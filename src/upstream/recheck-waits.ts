import type { Context } from './context.js';

/** How long an unlisted transaction waits for its next look-up. One that has stayed long is likely to stay on. */
export interface RecheckWaits {
  readonly shortest: number;
  readonly shareOfAge: number;
  readonly longest: number;
}

/** Time for a snapshot to list a new transaction, which saves the look-up. */
const PERIODS_BEFORE_RECHECK = 3;
const PROMPT = { shareOfAge: 1 / 4, longest: 120_000 };
/** Most transactions are mined within two blocks, and then need no look-up at all. */
const BLOCKS_BEFORE_RECHECK = { count: 2, longest: 30_000 };
const SPARING = { shareOfAge: 1, longest: 360_000 };

/** `snapshotInterval` is null on an endpoint without snapshots, and `blockInterval` unless blocks are coming on time. */
export function recheckWaits(
  { pollingPeriod, isPaced }: Pick<Context, 'pollingPeriod' | 'isPaced'>,
  snapshotInterval: number | null,
  blockInterval: number | null,
): RecheckWaits {
  const shortest = PERIODS_BEFORE_RECHECK * pollingPeriod + (snapshotInterval ?? 0);
  if (!isPaced || snapshotInterval !== null || blockInterval === null) return { shortest, ...PROMPT };
  const { count, longest } = BLOCKS_BEFORE_RECHECK;
  return { shortest: Math.max(shortest, Math.min(count * blockInterval, longest)), ...SPARING };
}

export function waitAt(age: number, { shortest, shareOfAge, longest }: RecheckWaits): number {
  return Math.min(Math.max(age * shareOfAge, shortest), longest);
}
