import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from '../../devnet/child.js';
import type { Settings, Stat } from '../../devnet/node-process.js';
import type { Urls } from '../ethereum/index.js';
import { descriptorsOf, memoryOf, processesInGroup, startCpuClock } from './usage.js';
import { waitUntil } from './wait.js';

export interface Command {
  name: string;
  file: string;
  args: string[];
}

/** A flag that makes Node run this code before the program. */
export const importFlag = (code: string): string => `--import=data:text/javascript,${encodeURIComponent(code)}`;

const WARNING = /"level":"(warn|error)"/;
const WARNINGS_SHOWN = 10;
const DESCRIBE_PATIENCE_MS = 10_000;

export interface Launch {
  command: Command;
  urls: Urls;
  port: number;
  settings: Settings;
  patienceMs: number;
}

/**
 * A server with harmony's API, ours or another, seen from outside. It is set up as harmony is, by a `.env` in its
 * working directory. It leads a process group, so that a broker or anything else that it starts is counted and ended.
 */
export class Server {
  readonly url: string;
  readonly urls: Urls;
  private readonly directory = mkdtempSync(join(tmpdir(), 'mempool-mesh-bench-'));
  private readonly child: Child;
  private readonly patienceMs: number;
  private failure: Error | null = null;

  constructor({ command, urls, port, settings, patienceMs }: Launch) {
    this.url = `http://127.0.0.1:${port}`;
    this.urls = urls;
    this.patienceMs = patienceMs;
    const lines = Object.entries({ RPCUrl: urls.rpcUrl, WSUrl: urls.wsUrl, Port: port, ...settings });
    writeFileSync(join(this.directory, '.env'), lines.map(([key, value]) => `${key}=${value}\n`).join(''));
    // A stray RPC_URL in the caller's environment would override the file.
    const options = { cwd: this.directory, env: { PATH: process.env.PATH }, detached: true };
    this.child = new Child(command.name, command.file, command.args, options);
    process.setMaxListeners(process.getMaxListeners() + 1).on('exit', this.remove);
    void this.child.exited.then((exit) => {
      this.failure = this.child.failure(exit);
    });
  }

  /** Polls `/v1/stat` until `holds`. The description is for the error. */
  async until(description: string, holds: (stat: Stat) => boolean | Promise<boolean>): Promise<void> {
    let last: Stat | null = null;
    const check = async () => {
      if (this.failure) throw this.failure;
      last = await this.stat().catch(() => null);
      return last !== null && holds(last);
    };
    await waitUntil(check, this.patienceMs, () => `${this.child.name} is not ${description}: ${JSON.stringify(last)}`);
  }

  async stat(): Promise<Stat> {
    return JSON.parse(await (await this.fetch('/v1/stat')).text());
  }

  /** The body is left in pieces, so that receiving a large one does not hold up the benchmark's own event loop. */
  async post(body: string, token?: string): Promise<Uint8Array[]> {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    const response = await this.fetch('/v1/graphql', { method: 'POST', headers, body });
    const pieces: Uint8Array[] = [];
    for await (const piece of response.body ?? []) pieces.push(piece);
    return pieces;
  }

  async metric(name: string): Promise<number> {
    const value = new RegExp(`^${name} (.+)$`, 'm').exec(await (await this.fetch('/metrics')).text())?.[1];
    if (value === undefined) throw new Error(`/metrics has no ${name}`);
    return Number(value);
  }

  startCpuClock(): () => number {
    return startCpuClock(this.pids);
  }

  memory(when: 'now' | 'peak'): number {
    return memoryOf(this.pids, when);
  }

  get descriptors(): number {
    return descriptorsOf(this.pids);
  }

  /** Copies its warnings and errors to our standard error. */
  echoWarnings(): void {
    this.child.onLine((line) => {
      if (WARNING.test(line)) console.error(`${this.url} ${line}`);
    });
  }

  /** Its latest warnings and its state, for whoever must explain a failure. */
  async describe(): Promise<string> {
    const warnings = this.child.lines.filter((line) => WARNING.test(line)).slice(-WARNINGS_SHOWN);
    const state = await this.fetch('/v1/stat', { signal: AbortSignal.timeout(DESCRIBE_PATIENCE_MS) })
      .then((response) => response.text())
      .catch(() => (this.failure ? 'has ended' : 'is running but does not answer'));
    return [...warnings, state].map((line) => `${this.url} ${line}`).join('\n');
  }

  /** Sends a signal, and gives the rest of the next line that the server prints with this beginning. */
  async answerTo(signal: NodeJS.Signals, beginning: string): Promise<string> {
    let answer = '';
    this.child.onLine((line) => {
      if (line.startsWith(beginning)) answer = line.slice(beginning.length);
    });
    this.child.signal(signal);
    await waitUntil(
      () => answer !== '',
      this.patienceMs,
      () => `${this.child.name} has not answered ${signal}`,
    );
    return answer;
  }

  /** Gently, since Node writes a profile only at a clean exit. */
  async stop(): Promise<void> {
    this.signalGroup('SIGTERM');
    const timer = setTimeout(() => this.signalGroup('SIGKILL'), 15_000);
    await this.child.exited;
    clearTimeout(timer);
    this.remove();
  }

  private readonly remove = (): void => {
    if (!process.listeners('exit').includes(this.remove)) return;
    process.off('exit', this.remove).setMaxListeners(process.getMaxListeners() - 1);
    this.signalGroup('SIGKILL');
    rmSync(this.directory, { recursive: true, force: true });
  };

  private signalGroup(signal: NodeJS.Signals): void {
    if (this.child.pid === undefined) return;
    try {
      process.kill(-this.child.pid, signal);
    } catch {
      // The whole group has ended already.
    }
  }

  private get pids(): number[] {
    if (this.failure) throw this.failure;
    return this.child.pid === undefined ? [] : processesInGroup(this.child.pid);
  }

  private fetch(path: string, init: RequestInit = {}): Promise<Response> {
    return fetch(this.url + path, { ...init, signal: init.signal ?? AbortSignal.timeout(this.patienceMs) });
  }
}
