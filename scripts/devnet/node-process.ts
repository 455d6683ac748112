import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Child, type Launcher } from './child.js';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** Generous, because sixteen nodes may be starting on two cores. */
const PATIENCE_MS = 100_000;

/** Settings under their `.env` keys, such as `RPCUrl`. */
export type Settings = Record<string, string | number | boolean>;

/** The part of `/v1/stat` that the devnet reads. */
export interface Stat {
  healthy: boolean;
  problems: string[];
  peers: number;
  connectedPeers: number;
  peerId: string;
  multiaddrs: string[];
  pendingPoolSize: number;
  queuedPoolSize: number;
  processed: number;
  latestBlock: number;
}

/** The built `mempool-mesh` command, run in a temporary directory that also holds its `DataDir`. */
export class NodeProcess {
  readonly directory = mkdtempSync(join(tmpdir(), 'mempool-mesh-'));
  /** Changes at a restart, unless `Port` is set. */
  url = '';
  process: Child;
  #settings: Settings;
  readonly #launcher: Launcher;
  readonly #cli: string;

  /** Spawns the process. `NodeProcess.start` also waits until it is healthy. */
  constructor(settings: Settings, launcher: Launcher = [], cli = CLI) {
    this.#launcher = launcher;
    this.#cli = cli;
    this.#settings = { Port: 0, NetworkingPort: 0, ...settings };
    this.process = this.#spawn();
  }

  static async start(settings: Settings): Promise<NodeProcess> {
    const node = new NodeProcess(settings);
    try {
      await node.healthy();
      return node;
    } catch (error) {
      await node.stop();
      throw error;
    }
  }

  /** Waits for the HTTP server, which listens before the node is healthy. */
  async listening(): Promise<void> {
    this.url = await this.process.waitFor((line) => /"url":"(http:[^"]+?)\/?"/.exec(line)?.[1]);
  }

  async healthy(): Promise<void> {
    await this.until('healthy', (stat) => stat.healthy);
  }

  /** Polls `/v1/stat` until `holds`. The description is for the error. */
  async until(description: string, holds: (stat: Stat) => boolean): Promise<Stat> {
    await this.listening();
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      const stat = await this.stat().catch(async (error) => {
        const exit = await Promise.race([this.process.exited, sleep(1_000)]);
        throw exit === undefined ? error : this.process.failure(exit);
      });
      if (holds(stat)) return stat;
      if (Date.now() > deadline) throw new Error(`${this.process.name} is not ${description}: ${JSON.stringify(stat)}`);
      await sleep(100);
    }
  }

  async stat(): Promise<Stat> {
    const response = await fetch(`${this.url}/v1/stat`);
    return JSON.parse(await response.text());
  }

  /** What another node takes as `NetworkingBootstrap`. */
  async multiaddr(): Promise<string> {
    const { multiaddrs } = await this.until('in a mesh', (stat) => stat.multiaddrs.length > 0);
    return multiaddrs.join(',');
  }

  get dataDir(): string {
    return resolve(this.directory, String(this.#settings.DataDir ?? '.mempool-mesh'));
  }

  /** Stops the process if it still runs, and starts another on the same `DataDir`. */
  async restart(changes: Settings = {}): Promise<void> {
    await this.respawn(changes);
    await this.healthy();
  }

  /** As `restart`, without waiting for the new process. */
  async respawn(changes: Settings = {}): Promise<void> {
    await this.process.stop();
    this.#settings = { ...this.#settings, ...changes };
    this.process = this.#spawn();
  }

  /** Stops the process if it still runs, and removes its `DataDir`. */
  async wipe(): Promise<void> {
    await this.process.stop();
    rmSync(this.dataDir, { recursive: true, force: true });
  }

  /** Stops the process and removes its directory. */
  async stop(): Promise<void> {
    await this.process.stop();
    rmSync(this.directory, { recursive: true, force: true });
  }

  #spawn(): Child {
    // The caller's environment is left out: a stray PORT or RPC_URL in it would be read as a setting.
    const env = Object.fromEntries(Object.entries(this.#settings).map(([key, value]) => [key, String(value)]));
    return new Child(`node ${env.NodeName ?? ''}`.trim(), process.execPath, [this.#cli], {
      cwd: this.directory,
      env,
      launcher: this.#launcher,
    });
  }
}
