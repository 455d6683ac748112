import type { Context } from '../context.js';
import { statedHash } from '../lookups.js';
import { isObject } from '../rpc/index.js';
import type { HeadClaim } from './witnesses.js';

/** How long a dead subscription or a dead `RPCUrl` can go unnoticed. On mainnet it comes to one poll between blocks. */
const LONGEST_REST = 8_000;
const REST_IN_BLOCKS = 1.5;
/** While each block is the child of the last and comes on time, the chain id and `eth_syncing` have little to add. */
const THOROUGH_EVERY = 120_000;

/** What a poll of the head asks for. */
export interface Look {
  /** With the chain id and `eth_syncing`. */
  readonly isThorough: boolean;
  /** The head is expected to be the next block, which then needs no call of its own. */
  readonly withBodies: boolean;
}

export const THOROUGH: Look = { isThorough: true, withBodies: false };

export interface HeadPaceOptions {
  readonly headClaims?: () => readonly HeadClaim[];
  /** Whether a subscription to `newHeads` stands. */
  readonly hasNotices: () => boolean;
}

/** Spares polls of the head while all is well, and `newHeads` has announced the very block that we stand at. */
export class HeadPace {
  private notice: { readonly number: number; readonly hash: string | null } | null = null;
  private isNoticeNew = false;
  private owesThorough = false;
  private heardAt = -Infinity;
  private polledAt = -Infinity;
  private thoroughAt = -Infinity;

  constructor(
    private readonly context: Pick<Context, 'pool' | 'isPaced'>,
    private readonly options: HeadPaceOptions,
  ) {}

  /** The number of the latest block that the present connection has announced. */
  get announced(): number | null {
    return this.options.hasNotices() ? (this.notice?.number ?? null) : null;
  }

  /** Without a notice it stands for a new connection, which has yet to prove itself. */
  hear(notice: unknown): void {
    const { number, hash } = isObject(notice) ? notice : { number: null, hash: null };
    const height = Number(number ?? Number.NaN);
    this.notice = Number.isSafeInteger(height) ? { number: height, hash: statedHash(hash) } : null;
    this.isNoticeNew = true;
    this.heardAt = performance.now();
  }

  /** The next round polls, and asks for everything. */
  insist(): void {
    this.owesThorough = true;
  }

  /** What to ask for now, or null for nothing. `blockInterval` is null unless all is well. */
  take(blockInterval: number | null): Look | null {
    const now = performance.now();
    const look = this.choose(blockInterval, now);
    if (look !== null) this.polledAt = now;
    if (look?.isThorough) this.thoroughAt = now;
    this.isNoticeNew = false;
    this.owesThorough = false;
    return look;
  }

  private choose(blockInterval: number | null, now: number): Look | null {
    const { pool, isPaced } = this.context;
    const { head } = pool.view;
    const { announced } = this;
    if (!isPaced || this.owesThorough || blockInterval === null || head === null || announced === null) return THOROUGH;
    const isThorough = now - this.thoroughAt >= THOROUGH_EVERY;
    if (announced === head.number + 1) return { isThorough, withBodies: this.isNoticeNew };
    if (this.notice?.hash !== head.hash) return THOROUGH;
    const isPeerAhead = this.options.headClaims?.().some((claim) => claim.head > head.number);
    const hasRested = now - this.polledAt >= Math.min(REST_IN_BLOCKS * blockInterval, LONGEST_REST);
    if (!isPeerAhead && !hasRested) return null;
    // A block that is late may be the first sign that the Ethereum node has begun to sync.
    return { isThorough: isThorough || now - this.heardAt > blockInterval, withBodies: false };
  }
}
