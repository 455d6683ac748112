import type { Head } from '../../pool/index.js';

/** How often a chain makes a block. */
export interface Rhythm {
  /** In milliseconds. Null until there are blocks to tell it from. */
  readonly interval: number | null;
  /** It makes blocks whether or not anybody sends transactions, so that a long wait for one is a fault. */
  readonly neverPauses: boolean;
}

/** Those of anvil, Hardhat and geth's development mode. */
export const DEVELOPMENT_CHAINS = [1337n, 31337n];

/** Chains that never pause: mainnet, Sepolia, Holesky, Hoodi, Gnosis, BSC, Polygon, OP Mainnet, Base and Arbitrum One. */
const SLOT_SECONDS = new Map([
  [1n, 12],
  [11155111n, 12],
  [17000n, 12],
  [560048n, 12],
  [100n, 5],
  [56n, 3],
  [137n, 2],
  [10n, 2],
  [8453n, 2],
  [42161n, 1],
]);

/** With no word from others, a head is in doubt after this many intervals, since a slot or two may be missed. */
export const INTERVALS_TO_DOUBT = 3;

const GAPS_READ = 32;
const FEWEST_GAPS = 3;
/** Timestamps are whole seconds, so a faster chain's gaps are mostly 0. */
export const SHORTEST_INTERVAL = 250;
/** With slots of a second, any busy chain would seem to have them. */
const SHORTEST_SLOT = 2_000;
const MOST_SLOTS_IN_A_GAP = 4;

/** `blocks` are the latest, newest first. A development tool may have any chain's id, and its past too. */
export function rhythmOf(blocks: Iterable<Pick<Head, 'time'>>, chainId: bigint, isDevelopmentTool: boolean): Rhythm {
  const gaps: number[] = [];
  let later: number | null = null;
  for (const { time } of blocks) {
    if (later !== null && gaps.push(later - time) === GAPS_READ) break;
    later = time;
  }
  gaps.sort((a, b) => a - b);
  const median = gaps.length < FEWEST_GAPS ? undefined : gaps[gaps.length >> 1];
  const measured = median === undefined ? null : Math.max(median, SHORTEST_INTERVAL);
  if (isDevelopmentTool || DEVELOPMENT_CHAINS.includes(chainId)) return { interval: measured, neverPauses: false };
  const slot = SLOT_SECONDS.get(chainId);
  if (slot === undefined) return { interval: measured, neverPauses: hasSlots(gaps) };
  return { interval: measured ?? 1000 * slot, neverPauses: true };
}

function hasSlots(sortedGaps: readonly number[]): boolean {
  const [slot = 0] = sortedGaps;
  const isWholeSlots = (gap: number): boolean => gap % slot === 0 && gap <= MOST_SLOTS_IN_A_GAP * slot;
  return sortedGaps.length === GAPS_READ && slot >= SHORTEST_SLOT && sortedGaps.every(isWholeSlots);
}
