import { CURSOR_OVERLAP } from '../common/heard.js';
import {
  type Doubt,
  firstStateOf,
  type LostBlock,
  lacksLogs,
  lostTransfersOf,
  type Pool,
  type PoolEvent,
} from '../pool/index.js';
import { lastToldIn } from './block-stop.js';
import type { Branch, Branches } from './branch.js';
import { waitUntil } from './clock.js';
import { type Cursor, type Cursors, expired, MAX_CURSORS, type SourceVersion } from './cursor.js';
import { type Matcher, needsReceipts } from './interest.js';
import { brokenRun, type EventLog } from './log.js';
import type { Clock, Peers } from './surroundings.js';
import { looksAtTransfers } from './transfer-filter.js';

// The first half of taking over a subscriber: making sure that we can (rule 15), and finding what it may have been told
// that is not so here.

/** How far ahead of ours a clock may be, where no gossip tells us by how much it is. */
export const CLOCK_ERROR = 5000;
/** How long a cursor may wait for us to hear what its node had told. */
const PATIENCE = 5000;
/** How long it waits for a small difference to pass, so that we need not contradict a peer that is only a little ahead. */
const SETTLING = 2000;
/** The blocks in which a peer's different chain is looked for. */
const RECENT_BLOCKS = 128;
const MAX_TRIES = 3;

export interface Host {
  readonly pool: Pool;
  readonly log: EventLog;
  readonly clock: Clock;
  readonly branches: Branches;
  peers(): Peers | null;
  /** When this run began. */
  openedAt(): number;
  /** Whether this log made the cursor, and still has the event that it names. */
  isOwn(cursor: Cursor): boolean;
  /** Notes that a subscriber has come, and has the pool tell outcomes of what it may have heard of since that time. */
  admit(since: number): void;
  /** Our place after all that has happened, told yet or not. */
  present(): Cursor;
  whenTold(): Promise<void>;
}

/** How a subscriber stands with our log at one moment. */
export interface Arrival {
  /** The cursor's time by our clock, at the earliest. */
  readonly time: number;
  /** Our events from this time on may be news to it. */
  readonly since: number;
  /** It has been told of the blocks up to this one, as we have them. */
  readonly shared: number;
  /** It may have been told of them up to this one. */
  readonly reached: number;
  /** From this block on, it may lack what the receipts say. Infinity if it lacks nothing, or has no use for them. */
  readonly unread: number;
  readonly reorged: readonly PoolEvent[];
  /** The hashes of blocks that are not on our chain. */
  readonly lostBlocks: ReadonlySet<string>;
  /** Blocks of ours that a peer has told as lost, with the lap that our log has them under and the one to use now. */
  readonly laps: ReadonlyMap<string, { readonly told: number; readonly highest: number }>;
  readonly doubts: ReadonlyMap<string, Doubt>;
  /** The slots in which a lost block mined something. */
  readonly reopened: ReadonlySet<string>;
  readonly end: Cursor;
}

export const slotOf = ({ from, nonce }: { from: string; nonce: number }): string => `${from} ${nonce}`;

export async function arrive(host: Host, cursors: Cursors, matcher: Matcher): Promise<Arrival> {
  const { pool, log, clock, branches } = host;
  const [origin] = cursors;
  if (origin.time <= log.reach.time) throw brokenRun();
  if (origin.boot === 0 && origin.time > clock.now() + CLOCK_ERROR) {
    throw expired("it is from the future, so its node's clock or this one's is wrong");
  }
  if (!(await waitUntil(clock, PATIENCE, () => log.reach.block < Infinity))) throw brokenRun();
  if (!(await waitUntil(clock, PATIENCE, () => cursors.every((cursor) => hasHeard(host, cursor))))) {
    throw expired('this node has not heard all that the node which made it had told');
  }
  const fresh = { passes: matcher.concerns, since: clock.now() - SETTLING };
  const isSettled = (): boolean =>
    (host.peers()?.isInStep() ?? true) && !pool.cluster.isLagging(fresh) && !recentLaps(pool).some(isLostElsewhere);
  await waitUntil(clock, SETTLING, isSettled);

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const found: Branch[] = [];
    for (const cursor of cursors) found.push(await branches.of(cursor));
    if (!found.some((branch) => branches.isStale(branch))) return settle(host, cursors, found, matcher);
  }
  throw expired('the chain keeps changing under it');
}

function hasHeard(host: Host, cursor: Cursor): boolean {
  if (host.isOwn(cursor)) return true;
  // Without a mesh, a node knows only what it saw for itself.
  if (cursor.boot === 0) return Math.min(cursor.time, cursor.unheldSince || Infinity) >= host.openedAt();
  const has = ({ boot, version }: SourceVersion): boolean => (host.peers()?.heardOf(boot)?.version ?? -1) >= version;
  // It has told of what its peers hold too, and one of those may have died before we heard it.
  return has({ boot: cursor.boot, version: cursor.batch }) && (cursor.sources ?? []).every(has);
}

/** All of this is of one moment, so nothing in it may wait. */
function settle(host: Host, cursors: Cursors, branches: readonly Branch[], matcher: Matcher): Arrival {
  const { pool, log, clock } = host;
  const now = clock.now();
  const [origin] = cursors;
  // A CONFIRMED that was told again would come after its FINALIZED, whose id never changes.
  const final = Math.max(...cursors.map(({ finalized, isFinalizing }) => finalized + (isFinalizing ? 1 : 0)));
  const contested = recentLaps(pool).filter(({ number }) => number > final);
  const shared = sharedWith(cursors, branches, contested);
  const isFirstVersion = origin.blockHash === '';
  const isTooEarly =
    !isFirstVersion && (shared < log.reach.block || Math.max(origin.finalized, 0) < log.reach.finalized);
  // Without a mesh, we know nothing of what was waiting before our first block.
  const isBeforeUs = origin.boot === 0 && origin.block >= 0 && origin.block <= log.reach.block;
  if (origin.time <= log.reach.time || isTooEarly || isBeforeUs) throw brokenRun();
  const unread = needsReceipts(matcher.interest) ? Math.min(...cursors.map((one) => one.unread ?? Infinity)) : Infinity;
  if (unread <= log.reach.block && looksAtTransfers(matcher.interest.filter)) {
    throw expired(`its node lacked receipts of block ${unread}, which is from before this node's time`);
  }

  const heard = host.peers()?.heardOf(origin.boot);
  const time = Math.min(now, origin.time - (heard?.ahead ?? 0));
  if (!host.isOwn(origin) && origin.time < (heard?.since ?? 0)) {
    throw expired('this node was away for too long after it, or out of touch with the node that made it');
  }
  const since = lastInTouch(host.peers(), origin, time) - CURSOR_OVERLAP;
  host.admit(since);
  matcher.owedUntil = now;

  // The latest cursor's first, so that a transaction's REORGED answers the CONFIRMED that it had last.
  const blocks = branches.toReversed().flatMap((branch) => branch.lost);
  const lost = [...new Map(blocks.map((block) => [block.hash, block])).values()];
  const slots = lost.flatMap(({ txs }) => txs.map(({ tx }) => tx));
  const oldest = Math.min(pool.view.finalized + 1, pool.cluster.oldestLoaded);
  if (lost.every(({ number }) => number >= oldest)) {
    if (slots.length > 0) pool.cluster.recall(slots, now, true);
  } else if (lost.some(({ txs }) => txs.some((mined) => matcher.concerns({ ...firstStateOf(mined.tx), ...mined })))) {
    throw expired('its branch was lost so long ago that this node no longer knows what took its place');
  }
  const reorged = lost.flatMap((block) => reorgOf(pool, toldPartOf(block, cursors, branches), now));
  oweLostTransfers(matcher, reorged);
  const laps = new Map(
    contested.map(({ hash, told }) => [hash, { told, highest: pool.cluster.assertBlock(hash, true, now) }]),
  );
  const doubts = pool.cluster.restate({ passes: matcher.concerns, since, slots }, now);
  const ownLost = pool.memory.blockLaps().filter(({ told }) => told % 2 === 1);
  return {
    time,
    since,
    shared,
    reached: Math.max(...branches.map((branch) => branch.shared)),
    unread,
    reorged,
    lostBlocks: new Set([...lost, ...ownLost].map(({ hash }) => hash)),
    laps,
    doubts: new Map(doubts.map((doubt) => [doubt.event.state.tx.hash, doubt])),
    reopened: new Set(slots.map(slotOf)),
    end: host.present(),
  };
}

/** Our own states of these transactions know nothing of what they logged in a block that we never had. */
function oweLostTransfers(matcher: Matcher, reorged: readonly PoolEvent[]): void {
  if (!looksAtTransfers(matcher.interest.filter)) return;
  for (const event of reorged) {
    const { state } = event;
    if (matcher.concerns(state)) matcher.owedHashes.add(state.tx.hash);
    else if (state.inclusion !== null && lacksLogs(state.inclusion) && matcher.dependsOnLogs(event)) {
      throw expired(
        `its block ${state.inclusion.blockNumber} was lost, and this node cannot read that block's receipts`,
      );
    }
  }
}

/** The cursor's `time`, or earlier if its node had not yet caught up with what we told during an absence. */
function lastInTouch(peers: Peers | null, origin: Cursor, time: number): number {
  const lostAt = ({ boot }: { boot: number }): { at: number; isNewer: boolean } => {
    const heard = peers?.heardOf(boot);
    const from = heard?.absences.find(({ until }) => time < until + CURSOR_OVERLAP)?.from ?? time;
    const began = heard === undefined ? 0 : heard.began - heard.ahead;
    const isNewer = from < began && began <= time;
    return { at: isNewer ? began : from, isNewer };
  };
  const { at, isNewer } = lostAt(origin);
  // A node that is newer than the absence may have got the subscriber from a peer that is not.
  return Math.min(time, at, ...(isNewer ? (origin.sources ?? []) : []).map((source) => lostAt(source).at));
}

function sharedWith(cursors: Cursors, branches: readonly Branch[], contested: readonly RecentLap[]): number {
  const [origin] = cursors;
  const shared = Math.min(...branches.map((branch) => branch.shared));
  const isOnOurs = shared === origin.block;
  if (cursors.length === 1 && origin.phase !== 'undoing')
    return isOnOurs && origin.phase === 'applying' ? shared - 1 : shared;
  // It has been told that some blocks were lost, and we cannot tell how many of them. Those that we have are told again.
  if (isOnOurs && origin.phase === 'undoing' && !contested.some(({ number }) => number === shared)) {
    throw expired(`its node had lost block ${shared}, which this one still has`);
  }
  return Math.min(
    isOnOurs && origin.phase !== 'after' ? shared - 1 : shared,
    ...contested.map(({ number }) => number - 1),
  );
}

interface RecentLap {
  readonly number: number;
  readonly hash: string;
  readonly told: number;
  readonly highest: number;
}

/** The latest blocks of our chain that some node has lost. */
function recentLaps(pool: Pool): RecentLap[] {
  const head = pool.view.head?.number ?? -1;
  const laps: RecentLap[] = [];
  for (let number = Math.max(0, head - RECENT_BLOCKS); number <= head; number++) {
    const lap = pool.cluster.blockLap(pool.blockAt(number)?.hash ?? '');
    if (lap.highest > 0) laps.push({ ...lap, number });
  }
  return laps;
}

const isLostElsewhere = ({ highest }: RecentLap): boolean => highest % 2 === 1;

function toldPartOf(block: LostBlock, cursors: Cursors, branches: readonly Branch[]): LostBlock {
  // A full list may have lost the cursor that had got furthest.
  if (cursors.length === MAX_CURSORS) return block;
  const onIt = cursors.filter((_, index) => branches[index]?.lost.some(({ hash }) => hash === block.hash));
  const last = Math.max(...onIt.map((cursor) => lastToldIn(block, cursor)));
  return { ...block, txs: block.txs.filter(({ inclusion }) => inclusion.index <= last) };
}

function reorgOf(pool: Pool, { hash, txs }: LostBlock, at: number): PoolEvent[] {
  const lap = pool.cluster.assertBlock(hash, false, at);
  const { head } = pool.view;
  return txs.map(({ tx, inclusion }) => {
    const known = pool.view.get(tx.hash) ?? firstStateOf(tx);
    const verdict = { status: 'pending', final: false, settledAt: null, dropReason: null, spentIn: null } as const;
    const state = { ...known, ...verdict, pendingAt: known.pendingAt ?? at, inclusion, replacedBy: null };
    const lostTransfers = lostTransfersOf(state);
    return { kind: 'REORGED', at, state: { ...state, lostTransfers }, previous: 'confirmed', blocker: null, head, lap };
  });
}
