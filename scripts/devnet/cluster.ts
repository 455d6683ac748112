import { type Anvil, type AnvilOptions, startAnvil } from './anvil.js';
import { NodeProcess, type Settings } from './node-process.js';
import type { Sees } from './partial-pool.js';
import { RpcProxy } from './rpc-proxy.js';

export interface MemberOptions {
  /** The part of the pool that its Ethereum node has; all of it by default. */
  sees?: Sees;
  /** Whether it has `WSUrl` as well as `RPCUrl`; true by default. */
  webSocket?: boolean;
  settings?: Settings;
}

/** A node, and the proxy that plays its Ethereum node. */
export interface Member {
  name: string;
  node: NodeProcess;
  proxy: RpcProxy;
}

/** Node processes in one mesh, on one anvil chain. Each knows only the address of the first. */
export class Cluster {
  readonly members: Member[] = [];
  readonly #settings: Settings;
  /** The latest member to be spawned. Each waits for the one before, which keeps them in order. */
  #spawned: Promise<unknown> = Promise.resolve();
  #isStopped = false;

  constructor(
    readonly anvil: Anvil,
    settings: Settings = {},
  ) {
    this.#settings = settings;
  }

  /** Starts a node, named `a`, `b` and so on, and waits until it is healthy. Several may start at once. */
  async add(options: MemberOptions = {}): Promise<Member> {
    const spawned = this.#spawned.then(() => this.#spawn(options));
    this.#spawned = spawned;
    const member = await spawned;
    await member.node.healthy();
    return member;
  }

  async #spawn({ sees, webSocket = true, settings }: MemberOptions): Promise<Member> {
    const name = (10 + this.members.length).toString(36);
    const bootstrap = settings?.NetworkingBootstrap ?? (await this.members[0]?.node.multiaddr());
    const proxy = await RpcProxy.start(this.anvil, { sees });
    if (this.#isStopped) {
      await proxy.stop();
      throw new Error(`the cluster stopped before node ${name} could start`);
    }
    const node = new NodeProcess({
      NodeName: name,
      RPCUrl: proxy.url,
      ...(webSocket && { WSUrl: proxy.wsUrl }),
      NetworkingEnabled: true,
      ...(bootstrap !== undefined && { NetworkingBootstrap: bootstrap }),
      ...this.#settings,
      ...settings,
    });
    const member = { name, node, proxy };
    this.members.push(member);
    return member;
  }

  /** Waits until every member is connected to all the others. It may hear them sooner, through the first. */
  async meshed(): Promise<void> {
    const others = this.members.length - 1;
    await Promise.all(
      this.members.map(({ node }) =>
        node.until(`connected to ${others} peers`, (stat) => stat.connectedPeers >= others),
      ),
    );
  }

  /** Stops the nodes, their proxies and anvil. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.members.map(({ node }) => node.stop()));
    await Promise.all(this.members.map(({ proxy }) => proxy.stop()));
    await this.anvil.stop();
  }
}

export interface ClusterOptions {
  members: MemberOptions[];
  /** For every node. */
  settings?: Settings;
  anvil?: AnvilOptions;
}

/** Starts anvil and the members, and waits until they have all met. */
export async function startCluster({ members, settings, anvil }: ClusterOptions): Promise<Cluster> {
  const cluster = new Cluster(await startAnvil(anvil), settings);
  try {
    await Promise.all(members.map((member) => cluster.add(member)));
    await cluster.meshed();
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}
