import type { Head } from '../../pool/index.js';
import type { Header } from './headers.js';
import { INTERVALS_TO_DOUBT, type Rhythm, SHORTEST_INTERVAL } from './rhythm.js';
import type { SyncStatus } from './sync-status.js';
import { type HeadClaim, type Testimony, Witnesses } from './witnesses.js';

/**
 * - `fresh`: nothing says that the chain has gone on without the Ethereum node.
 * - `doubtful`: it may have, so absence proves nothing. That is common and brief, so the node stays healthy.
 * - `syncing`, `stalled`: it has.
 */
export type Diagnosis =
  { readonly state: 'fresh' } | { readonly state: 'doubtful' | 'syncing' | 'stalled'; readonly reason: string };

/** One poll of the Ethereum node. */
export interface Poll {
  readonly tip: Pick<Header, 'number' | 'hash' | 'time'>;
  readonly sync: SyncStatus | null;
  readonly rhythm: Rhythm;
  readonly claims: readonly HeadClaim[];
  /** The time of day, and a time that never jumps. */
  readonly date: number;
  readonly now: number;
}

/** A head is stale after this many of the chain's usual intervals, and never sooner than `SHORTEST_STALL`. */
const INTERVALS_TO_STALL = 8;
export const SHORTEST_STALL = 30_000;
/** For a block to reach us, and for clocks to differ. */
const LATENESS = 10_000;
/** A head that moves, but is always this old, is of a node that is syncing and does not say so. */
const OLDEST_MOVING_HEAD = 600_000;
/** Erigon says that it is syncing for a moment at each block. */
const BRIEF_SYNC = 5_000;
/** A claim may be this many blocks ahead, as a development chain mines in bursts, and run at this many times the pace. */
const LEAD_ALLOWED = { blocks: 512, pace: 4 };

const FRESH: Diagnosis = { state: 'fresh' };
const seconds = (milliseconds: number): string => `${Math.round(milliseconds / 1000)} s`;

/**
 * Rule 16: judges whether the Ethereum node's head is the chain's. An old head alone may be a quiet chain's, and a
 * peer may lie, so it takes both: our own head is stale, and there is other evidence. It does no I/O.
 */
export class Freshness {
  private readonly witnesses: Witnesses;
  private tip: Poll['tip'] | null = null;
  private firstPollAt: number | null = null;
  private movedAt = 0;
  /** A return to the tip before is no move. */
  private before: { readonly hash: string | undefined; readonly movedAt: number } | null = null;
  private syncingSince: number | null = null;

  constructor(
    blockAt: (number: number) => Head | undefined,
    private readonly shortestStall = SHORTEST_STALL,
  ) {
    this.witnesses = new Witnesses(blockAt);
  }

  /** Call it when the chain has been reset. */
  forgetClaims(): void {
    this.witnesses.clear();
  }

  judge(poll: Poll): Diagnosis {
    const { tip, sync, now } = poll;
    this.firstPollAt ??= now;
    if (tip.hash !== this.tip?.hash) {
      const { before } = this;
      this.before = { hash: this.tip?.hash, movedAt: this.movedAt };
      this.movedAt = before?.hash === tip.hash ? before.movedAt : now;
    }
    this.tip = tip;
    this.syncingSince = sync === null ? null : (this.syncingSince ?? now);
    const findings = [this.bySyncStatus(poll), this.byClaims(poll), this.byClock(poll)];
    const sick = findings.find(({ state }) => state === 'syncing' || state === 'stalled');
    return sick ?? findings.find(({ state }) => state === 'doubtful') ?? FRESH;
  }

  private bySyncStatus(poll: Poll): Diagnosis {
    const { sync, rhythm, now } = poll;
    if (sync === null) return FRESH;
    const since = this.syncingSince ?? now;
    const isRecent = this.ageOf(poll) <= Math.max(overdueAfter(rhythm), LATENESS);
    const patience = sync.distance === 'near' ? this.staleAfter(rhythm) : Math.min(BRIEF_SYNC, this.shortestStall);
    const isBehind = sync.distance === 'far' || (!isRecent && now - since >= patience);
    const reason = `The Ethereum node is syncing: ${sync.progress}.`;
    if (isBehind) return { state: 'syncing', reason };
    // Nethermind says so for hours while it fetches old blocks. New ones that come on time show that it is no more.
    return isRecent && this.movedAt > since ? FRESH : { state: 'doubtful', reason };
  }

  private byClaims(poll: Poll): Diagnosis {
    const { tip, rhythm, claims, now } = poll;
    const still = now - this.movedAt;
    const age = this.ageOf(poll);
    const lead = LEAD_ALLOWED.blocks + (LEAD_ALLOWED.pace * age) / (rhythm.interval ?? SHORTEST_INTERVAL);
    const others = this.witnesses.hear(claims, tip.number, tip.number + lead, now);
    if (others === null) return FRESH;
    const staleAfter = this.staleAfter(rhythm);
    const isTrailing = age >= staleAfter && others.head - tip.number >= INTERVALS_TO_STALL;
    const interval = rhythm.interval ?? 0;
    if (still < interval && age < interval + LATENESS / 2) return FRESH;
    const reason = `The Ethereum node is at block ${tip.number}, and others have gone on to block ${others.head}.`;
    const isStale = (isTrailing || still >= staleAfter) && now - others.since >= staleAfter;
    return { state: isStale && isConvincing(others, rhythm) ? 'stalled' : 'doubtful', reason };
  }

  private byClock({ tip, rhythm, date, now }: Poll): Diagnosis {
    if (!rhythm.neverPauses) return FRESH;
    if (tip.number === 0) return { state: 'syncing', reason: 'The Ethereum node is syncing: it is still at block 0.' };
    const still = now - this.movedAt;
    const age = date - tip.time;
    const staleAfter = this.staleAfter(rhythm);
    const usual = `this chain makes one about every ${seconds(Math.max(1000, rhythm.interval ?? 0))}`;
    if (still > overdueAfter(rhythm)) {
      const reason = `The Ethereum node has had no new block for ${seconds(still)}, and ${usual}.`;
      return { state: still >= staleAfter ? 'stalled' : 'doubtful', reason };
    }
    // Until a block has come we may have started in a stall, so less is put down to this machine's clock.
    if (age <= (this.movedAt === this.firstPollAt ? overdueAfter(rhythm) : staleAfter) + LATENESS) return FRESH;
    const reason = `The Ethereum node's latest block is ${seconds(age)} old by this machine's clock, and ${usual}.`;
    const isStale = age >= OLDEST_MOVING_HEAD && now - (this.firstPollAt ?? now) >= staleAfter;
    return { state: isStale ? 'stalled' : 'doubtful', reason };
  }

  private ageOf({ tip, date, now }: Poll): number {
    return Math.max(now - this.movedAt, date - tip.time);
  }

  private staleAfter({ interval }: Rhythm): number {
    return Math.max(this.shortestStall, INTERVALS_TO_STALL * (interval ?? 0));
  }
}

const overdueAfter = ({ interval }: Rhythm): number => INTERVALS_TO_DOUBT * (interval ?? 0);

/** On a chain that has shown no pace, or only bursts, an old head is no evidence of our own, so peers that have it too get a say. */
function isConvincing({ goneOn, level }: Testimony, { interval }: Rhythm): boolean {
  return (interval ?? 0) >= 1000 || goneOn > level;
}
