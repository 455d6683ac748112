import type { Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { expectChain } from '../lookups.js';
import { type Call, isRefusal, unwrap } from '../rpc/index.js';
import { type Diagnosis, Freshness, SHORTEST_STALL } from './freshness.js';
import { type Header, readBlockObject, readHeader } from './headers.js';
import { DEVELOPMENT_CHAINS, rhythmOf } from './rhythm.js';
import { readSyncStatus } from './sync-status.js';
import type { HeadClaim } from './witnesses.js';

/** These can take a public chain's id and state, and then make blocks only when asked to. */
const DEVELOPMENT_TOOLS = /anvil|hardhat|ganache|tenderly|buildbear/i;

export interface HeadPollerOptions {
  readonly headClaims?: () => readonly HeadClaim[];
  /** The least time for which a head must be stale, in milliseconds. */
  readonly shortestStall?: number;
}

/** Asks the Ethereum node for its head, and says in the problems if that is not the chain's. */
export class HeadPoller {
  private readonly freshness: Freshness;
  private asksSyncing = true;
  /** Null until the endpoint has said what it is, or refused to. */
  private isDevelopmentTool: boolean | null;
  private doubtedSince: number | null = null;

  constructor(
    private readonly context: Context,
    private readonly options: HeadPollerOptions,
  ) {
    this.freshness = new Freshness((number) => context.pool.blockAt(number), options.shortestStall);
    this.isDevelopmentTool = DEVELOPMENT_CHAINS.includes(context.chainId) ? true : null;
  }

  forgetClaims(): void {
    this.freshness.forgetClaims();
  }

  /** `tip` is null while the Ethereum node is syncing: its blocks are then old news, and it may yet reject them. */
  async poll(): Promise<{ readonly tip: Header | null; readonly state: Diagnosis['state'] }> {
    const { rpc, pool, chainId, problems } = this.context;
    const calls: Call[] = [['eth_chainId'], ['eth_getBlockByNumber', 'latest', false]];
    const [id, latest, syncing] = await rpc.batch(this.asksSyncing ? [...calls, ['eth_syncing']] : calls);
    expectChain(id, chainId);
    if (!isRefusal(syncing)) unwrap(syncing);
    else if (syncing.fault === 'unsupported') this.asksSyncing = false;
    const sync = isRefusal(syncing) ? null : readSyncStatus(syncing);
    // A node that is syncing may have no latest block to give.
    const isHeadless = sync !== null && (latest === null || isRefusal(latest));
    const tip = isHeadless ? null : readHeader(readBlockObject('latest', unwrap(latest)));
    problems.clear('rpc');
    problems.clear('chainId');

    const rhythm = rhythmOf(this.latestBlocks(), chainId, await this.askIfDevelopmentTool());
    const claims = this.options.headClaims?.() ?? [];
    // One reply may be a lagging server's. A head that stays down is the follower's to judge.
    const { head } = pool.view;
    const highest = tip !== null && head !== null && head.number > tip.number ? head : tip;
    const diagnosis: Diagnosis =
      highest === null
        ? { state: 'syncing', reason: `The Ethereum node is syncing: ${sync?.progress}.` }
        : this.freshness.judge({ tip: highest, sync, rhythm, claims, date: Date.now(), now: performance.now() });
    this.report(diagnosis);
    return { tip: diagnosis.state === 'syncing' ? null : tip, state: diagnosis.state };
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
