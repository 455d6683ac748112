import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { expectChain, statedHash } from '../lookups.js';
import { type Call, isObject, isRefusal, RpcError, unwrap } from '../rpc/index.js';
import type { BlockReader } from './block-reader.js';
import { type Diagnosis, Freshness, SHORTEST_STALL } from './freshness.js';
import { type Look, THOROUGH } from './head-pace.js';
import { type Header, readBlockObject, readHeader } from './headers.js';
import { HighestTip, isBeyond } from './highest-tip.js';
import { DEVELOPMENT_CHAINS, rhythmOf } from './rhythm.js';
import { readSyncStatus, type SyncStatus } from './sync-status.js';
import type { HeadClaim } from './witnesses.js';

/** These can take a public chain's id and state, and then make blocks only when asked to. */
const DEVELOPMENT_TOOLS = /anvil|hardhat|ganache|tenderly|buildbear/i;
/** A peer often has the next block a moment before we do. */
const BRIEF_DOUBT = 3_000;
const RETRY_SYNCING_AFTER = 10_000;
/** A chain that makes blocks on demand is taken to be quiet, and not stalled, after this long without one. */
const LONGEST_PAUSE = 600_000;

export interface Tips {
  /** What this poll gave. */
  readonly tip: Header;
  /** The same, unless an earlier poll gave a higher head that we have yet to reach. */
  readonly highest: Header;
}

export interface HeadPollerOptions {
  readonly headClaims?: () => readonly HeadClaim[];
  /** The least time for which a head must be stale, in milliseconds. */
  readonly shortestStall?: number;
}

/** Asks the Ethereum node for its head, and says in the problems if that is not the chain's. */
export class HeadPoller {
  /** The latest moment that the chain is known to have got past. What left a pool later may be in a block unseen. */
  reachedTime = -Infinity;
  /** The chain's usual time between blocks, once it shows. */
  interval: number | null = null;
  /** `eth_syncing` last said so, even if blocks come on time. */
  saysSyncing = false;
  private readonly freshness: Freshness;
  private readonly highest: HighestTip;
  /** A refusal may be a stand-in server's, so it lasts only a while, and not at all once the method has worked. */
  private asksSyncingAt = 0;
  private hasGivenSyncing = false;
  /** Null until the endpoint has said what it is, or refused to. */
  isDevelopmentTool: boolean | null;
  private doubtedSince: number | null = null;
  /** At the last poll: our head's hash, and whether the tip was beyond it. */
  private lastHead: string | null = null;
  private wasAhead = false;
  /** A head of ours that stayed, though a later one showed for a while. */
  private stuckOn: string | null = null;

  constructor(
    private readonly context: Context,
    private readonly blocks: Pick<BlockReader, 'offer'>,
    private readonly options: HeadPollerOptions,
  ) {
    this.freshness = new Freshness((number) => context.pool.blockAt(number), options.shortestStall);
    this.highest = new HighestTip(context.consistency);
    this.isDevelopmentTool = DEVELOPMENT_CHAINS.includes(context.chainId) ? true : null;
  }

  /** Its head has been in doubt for a while. On a development chain, where that is easy to cause, it takes more. */
  get isInDoubt(): boolean {
    return !this.isDevelopmentTool && performance.now() - (this.doubtedSince ?? Infinity) >= BRIEF_DOUBT;
  }

  forgetClaims(): void {
    this.freshness.forgetClaims();
  }

  /** `tips` is null while the Ethereum node is syncing: its blocks are then old news, and it may yet reject them. */
  async poll(look: Look): Promise<{ readonly tips: Tips | null; readonly state: Diagnosis['state'] }> {
    const { pool, chainId, problems } = this.context;
    const { latest, sync } = await this.ask(look);
    this.saysSyncing = sync !== null;
    // A node that is syncing may have no latest block to give.
    const isHeadless = sync !== null && (latest === null || isRefusal(latest));
    const tip = isHeadless ? null : readHeader(readBlockObject('latest', unwrap(latest)));
    problems.clear('rpc');
    problems.clear('chainId');

    const isDevelopmentTool = await this.askIfDevelopmentTool();
    const rhythm = rhythmOf(this.latestBlocks(), chainId, isDevelopmentTool);
    this.interval = rhythm.interval;
    const quietTime = rhythm.neverPauses ? -Infinity : Date.now() - LONGEST_PAUSE;
    this.reachedTime = this.isDevelopmentTool ? Infinity : Math.max(tip?.time ?? -Infinity, quietTime);
    const claims = this.options.headClaims?.() ?? [];
    const { head } = pool.view;
    const tips = tip && { tip, highest: this.highest.update(tip, head, performance.now()) };
    const judged = tips && (head === null ? tips.highest : this.headToJudge(tips, head, sync !== null));
    const diagnosis: Diagnosis =
      judged === null
        ? { state: 'syncing', reason: `The Ethereum node is syncing: ${sync?.progress}.` }
        : this.freshness.judge({ tip: judged, sync, rhythm, claims, date: Date.now(), now: performance.now() });
    this.report(diagnosis);
    return { tips: diagnosis.state === 'syncing' ? null : tips, state: diagnosis.state };
  }

  private async ask({ isThorough, withBodies }: Look): Promise<{ latest: unknown; sync: SyncStatus | null }> {
    const { rpc, pool, chainId } = this.context;
    const calls: Call[] = [['eth_getBlockByNumber', 'latest', withBodies]];
    if (isThorough) calls.unshift(['eth_chainId']);
    if (isThorough && (this.hasGivenSyncing || performance.now() >= this.asksSyncingAt)) calls.push(['eth_syncing']);
    const outcomes = await rpc.batch(calls);
    if (isThorough) expectChain(outcomes.shift(), chainId);
    const [latest, syncing] = outcomes;
    // Our own head, or its child, shows that the endpoint is still on our chain. Anything else needs a closer look.
    const isLinked =
      isObject(latest) && [latest.hash, latest.parentHash].map(statedHash).includes(pool.view.head?.hash ?? '');
    const isSilent = latest instanceof RpcError && latest.fault === 'unreachable';
    if ((withBodies || !isThorough) && !isLinked && !isSilent) return this.ask(THOROUGH);
    this.blocks.offer(withBodies && isLinked ? latest : null);
    if (!isRefusal(syncing)) this.hasGivenSyncing ||= unwrap(syncing) !== undefined;
    else if (syncing.fault === 'unsupported') this.asksSyncingAt = performance.now() + RETRY_SYNCING_AFTER;
    return { latest, sync: isRefusal(syncing) ? null : readSyncStatus(syncing) };
  }

  /** A later head that only shows now and then, and whose blocks are never had, must not hide a stall. */
  private headToJudge({ tip, highest }: Tips, head: Head, isSyncing: boolean): Header | Head {
    const isAhead = isBeyond(tip, head);
    const { wasAhead } = this;
    this.wasAhead = isAhead;
    if (wasAhead && !isAhead) this.stuckOn = head.hash === this.lastHead ? head.hash : null;
    this.lastHead = head.hash;
    const isGlimpse = this.stuckOn === head.hash && !(isAhead && wasAhead) && !isSyncing && head.number > 0;
    // One reply may be a lagging server's. A head that stays down is the follower's to judge.
    return head.number > highest.number || (isGlimpse && isBeyond(highest, head)) ? head : highest;
  }

  private *latestBlocks(): Generator<Head> {
    const { view, memory } = this.context.pool;
    for (let block = view.head ?? undefined; block !== undefined; block = memory.parentOf(block)) yield block;
  }

  /** Each of those tools gives its name, so an endpoint that does not is none of them. */
  private async askIfDevelopmentTool(): Promise<boolean> {
    if (this.isDevelopmentTool !== null) return this.isDevelopmentTool;
    const [name] = await this.context.rpc.batch([['web3_clientVersion']]);
    if (name instanceof Error && !isRefusal(name)) return true;
    this.isDevelopmentTool = typeof name === 'string' && DEVELOPMENT_TOOLS.test(name);
    return this.isDevelopmentTool;
  }

  private report(diagnosis: Diagnosis): void {
    const { problems } = this.context;
    const { shortestStall = SHORTEST_STALL } = this.options;
    for (const topic of ['syncing', 'stalled'] as const) {
      if (diagnosis.state === topic) problems.raise(topic, diagnosis.reason);
      else problems.clear(topic);
    }
    const now = performance.now();
    this.doubtedSince = diagnosis.state === 'doubtful' ? (this.doubtedSince ?? now) : null;
    if (diagnosis.state !== 'doubtful' || now - (this.doubtedSince ?? now) < shortestStall) problems.clear('doubt');
    else problems.raise('doubt', `${diagnosis.reason} Meanwhile no transaction is called dropped for its absence.`);
  }
}
