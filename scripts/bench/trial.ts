import type { Settings } from '../devnet/node-process.js';
import { freePort } from '../devnet/ports.js';
import type { Baselines } from './baselines/baselines.js';
import { type Query, unchanging, wholePool } from './drive/answers.js';
import { EventReader, type Interest } from './drive/event-reader.js';
import { Folder } from './drive/folder.js';
import { Load } from './drive/load.js';
import { type Command, Server } from './drive/server.js';
import { Subscribers } from './drive/subscribers.js';
import { EVERY_PENDING_TX } from './drive/topics.js';
import type { Ethereum, Urls } from './ethereum/index.js';
import type { Options } from './options.js';
import { Remote } from './remote.js';
import { POOLS } from './workload/traffic.js';

/** After its first snapshot, a node with these settings learns only from the feed, so polls add nothing to its CPU. */
export const NO_MORE_POLLS: Settings = { MemPoolPollingPeriod: 3_600_000 };

/** For a node on a gated endpoint: it is soon ready for the next poll, and drops what has vanished without delay. */
export const PROMPT: Settings = { MemPoolPollingPeriod: 100, DropGracePeriod: 0 };

/** A measure that wants the mesh or history turns it on. */
const BARE: Settings = { ConcurrencyFactor: 10, NetworkingEnabled: false, HistoryEnabled: false };

/** More than the measures ever add to a pool, so that nothing is evicted. */
const SPARE_ROOM = 100_000;

interface Stoppable {
  stop(): unknown;
}

/** One measure at one size: its Ethereum node, and all that it starts. */
export class Trial {
  private readonly started: Stoppable[] = [];

  constructor(
    readonly options: Options,
    readonly size: number,
    readonly ethereum: Ethereum,
  ) {
    this.own(ethereum);
  }

  /** It will be stopped with the trial. */
  own<T extends Stoppable>(thing: T): T {
    this.started.push(thing);
    return thing;
  }

  async stop(): Promise<void> {
    await Promise.all(this.started.splice(0).map((thing) => thing.stop()));
  }

  describeServers(): Promise<string[]> {
    return Promise.all(this.started.filter((thing) => thing instanceof Server).map((server) => server.describe()));
  }

  /** A count or a duration, shrunk by `--scale`. */
  scaled(amount: number): number {
    return Math.ceil(amount * this.options.scale);
  }

  async repeat<T>(run: (isLast: boolean) => Promise<T>): Promise<T[]> {
    const results: T[] = [];
    for (let left = this.options.repeats; left > 0; left--) results.push(await run(left === 1));
    return results;
  }

  startBaselines(): Remote<Baselines> {
    return this.own(new Remote<Baselines>(new URL('./baselines/process.ts', import.meta.url)));
  }

  /** Does not wait for the server to answer. */
  async launch(urls: Urls, settings: Settings = {}, command: Command = this.options.product): Promise<Server> {
    const room = 2 * this.size + SPARE_ROOM;
    const common = { ...BARE, PendingPoolSize: room, QueuedPoolSize: room };
    const { patienceMs } = this.options;
    return this.own(
      new Server({ command, urls, port: await freePort(), settings: { ...common, ...settings }, patienceMs }),
    );
  }

  /** A node on an endpoint of its own, once it has the whole pool. */
  async startNode(settings: Settings = {}): Promise<Server> {
    const node = await this.launch(await this.ethereum.call('open'), settings);
    await this.synced(node);
    return node;
  }

  /** A server whose first poll is being held, until `poll` lets it through. */
  async startGated(settings: Settings, command?: Command): Promise<Server> {
    const server = await this.launch(await this.ethereum.call('open', { gated: true }), settings, command);
    await this.readyToPoll(server);
    return server;
  }

  readyToPoll(server: Server): Promise<void> {
    return server.until('asking for a snapshot', () => this.ethereum.call('hasWaitingPoll', server.urls));
  }

  /** Churns the pool, lets one poll through, and waits until the server has settled all that left and has all that came. */
  async poll(server: Server, churn: { mined?: number; discarded?: number } = {}): Promise<number> {
    const { processed } = await server.stat();
    const left = await this.ethereum.call('churn', churn);
    await this.ethereum.call('allowPolls', server.urls, 1);
    await this.synced(server, processed + left);
    return left;
  }

  async synced(server: Server, processed = 0): Promise<void> {
    const { pending, queued } = await this.ethereum.call('totals');
    await server.until(
      `at ${pending} pending, ${queued} queued and ${processed} processed`,
      (stat) => stat.pendingPoolSize === pending && stat.queuedPoolSize === queued && stat.processed >= processed,
    );
  }

  /** Throws unless the server lists exactly what the Ethereum node has. */
  async checkWholePool(server: Server): Promise<void> {
    for (const pool of POOLS) {
      const hashes = await this.ethereum.call('hashes', pool);
      await this.ask(
        server,
        wholePool(pool, () => unchanging(hashes)),
      );
    }
  }

  /** Gives the answer, once it has been checked. */
  async ask(server: Server, query: Query): Promise<Buffer> {
    const answer = Buffer.concat(await server.post(query.body));
    query.check(answer);
    return answer;
  }

  loadOn(url: string, queries: readonly Query[]): Load {
    return new Load(url, queries, this.options.patienceMs);
  }

  /** A subscriber to `txEvents`. One that starts at the present is first seen to be live. */
  async follow(server: Server, interest: Interest = {}): Promise<EventReader> {
    const reader = this.own(new EventReader(server.url, interest, this.options.patienceMs));
    if (interest.after === undefined) await reader.ready();
    return reader;
  }

  /** A folder that outlives the servers that use it as their `DataDir`. */
  folder(): Folder {
    return this.own(new Folder(this.options.workload.cacheDir));
  }

  /** Sockets that each follow every pending transaction, once `makeEvent` has reached them all. */
  async subscribe(
    url: string,
    count: number,
    makeEvent: () => Promise<unknown>,
    topic = EVERY_PENDING_TX,
  ): Promise<Subscribers> {
    const subscribers = this.own(new Subscribers(url, this.options.patienceMs));
    await subscribers.open(Array.from({ length: count }, () => topic));
    await subscribers.warmUp(makeEvent);
    return subscribers;
  }
}
