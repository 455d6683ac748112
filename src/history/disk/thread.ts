import { setImmediate, setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Calls, Status, Transport } from '../calls.js';
import { STOP_PATIENCE, WRITE_PATIENCE } from '../limits.js';
import type { FileSettings } from './file-medium.js';
import type { News, Reply, ThreadCalls } from './messages.js';

// Workers run built code, and this path finds it from src/ and from dist/ alike.
const WORKER_URL = new URL('../../../dist/history/disk/worker.js', import.meta.url);
const YOUNG_GENERATION_MB = 12;
const TICK = 1000;

interface Waiter {
  readonly isWrite: boolean;
  /** Ticks are counted, and not time, so that a process that was frozen does not blame the disk. */
  ticks: number;
  settle(reply: Reply<never>): void;
}

/** The main thread's handle on the history worker. It starts another if that one dies. */
export class HistoryThread implements Transport {
  onStatus: (status: Partial<Status>) => void = () => {};
  private worker: Worker | null = null;
  private path: string | null = null;
  private isStopped = false;
  private lastId = 0;
  private readonly waiters = new Map<number, Waiter>();
  private readonly watchdog = setInterval(() => this.tick(), TICK).unref();

  constructor(
    private readonly settings: FileSettings,
    private readonly notify: (notice: string) => void,
  ) {}

  call<Name extends keyof Calls>(name: Name, ask: Calls[Name][0]): Promise<Calls[Name][1]>;
  call<Name extends keyof ThreadCalls>(name: Name, ask: ThreadCalls[Name][0]): Promise<ThreadCalls[Name][1]>;
  call(name: keyof ThreadCalls, ask: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.isStopped) throw new Error('history has stopped');
      const worker = this.worker ?? this.start();
      const id = ++this.lastId;
      worker.postMessage({ id, name, ask });
      const settle = (reply: Reply<never>) =>
        'error' in reply ? reject(new Error(reply.error)) : resolve(reply.answer);
      this.waiters.set(id, { isWrite: name === 'write', ticks: 0, settle });
    });
  }

  pause(): Promise<void> {
    return setImmediate();
  }

  async use(path: string): Promise<void> {
    await this.call('use', path);
    this.path = path;
  }

  /** Resolves in time whatever the disk does. `onEnd` is called once the worker can write no more. */
  async stop(onEnd: () => void): Promise<void> {
    const { worker } = this;
    const closed = worker === null ? Promise.resolve() : this.call('close', null).catch(() => {});
    this.isStopped = true;
    clearInterval(this.watchdog);
    // Ending a thread in the middle of a call into SQLite can abort the process, so it is never forced.
    const ended = closed.then(() => worker?.terminate()).then(onEnd);
    await Promise.race([ended, setTimeout(STOP_PATIENCE, undefined, { ref: false })]);
    worker?.unref();
    this.failAll('history has stopped');
  }

  private start(): Worker {
    const worker = new Worker(WORKER_URL, {
      workerData: this.settings,
      // Flags of an embedding program, such as --input-type, can keep a worker from starting.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    let cause = 'its thread has stopped';
    worker.on('message', (message: Reply<never> | News) => this.hear(message));
    worker.on('error', (error) => {
      cause = `its thread has failed: ${error.message}`;
    });
    worker.on('exit', () => {
      this.worker = null;
      this.failAll(cause);
    });
    if (this.path !== null) worker.postMessage({ id: 0, name: 'use', ask: this.path });
    this.worker = worker;
    return worker;
  }

  private hear(message: Reply<never> | News): void {
    if ('id' in message) {
      this.waiters.get(message.id)?.settle(message);
      this.waiters.delete(message.id);
    } else if ('status' in message) this.onStatus(message.status);
    else this.notify(message.notice);
  }

  private tick(): void {
    const isLate = (waiter: Waiter) => waiter.isWrite && ++waiter.ticks > WRITE_PATIENCE / TICK;
    if ([...this.waiters.values()].some(isLate)) this.failAll('the disk does not answer');
  }

  private failAll(error: string): void {
    if (!this.isStopped) this.onStatus({ fault: error });
    for (const [id, { settle }] of this.waiters) settle({ id, error });
    this.waiters.clear();
  }
}
