import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Brake } from '../../common/brake.js';
import type { Status } from '../calls.js';
import type { FileSettings } from './file-medium.js';
import type { News, Reply, ThreadCalls, WorkerData } from './messages.js';

// Workers run built code, and this path finds it from src/ and from dist/ alike.
const WORKER_URL = new URL('../../../dist/history/disk/worker.js', import.meta.url);
const YOUNG_GENERATION_MB = 12;

/** The main thread's handle on the history worker. It starts another if that one dies. */
export class HistoryThread {
  onStatus: (status: Partial<Status>) => void = () => {};
  private worker: Worker | null = null;
  private brake: Brake | null = null;
  private path: string | null = null;
  private isStopped = false;
  private lastId = 0;
  private readonly waiters = new Map<number, (reply: Reply<never>) => void>();

  constructor(
    private readonly settings: FileSettings,
    private readonly notify: (notice: string) => void,
  ) {}

  call<Name extends keyof ThreadCalls>(name: Name, ask: ThreadCalls[Name][0]): Promise<ThreadCalls[Name][1]> {
    return new Promise((resolve, reject) => {
      if (this.isStopped) throw new Error('history has stopped');
      const worker = this.worker ?? this.start();
      const id = ++this.lastId;
      worker.postMessage({ id, name, ask });
      this.waiters.set(id, (reply) => ('error' in reply ? reject(new Error(reply.error)) : resolve(reply.answer)));
    });
  }

  pause(): Promise<void> {
    return setImmediate();
  }

  async use(path: string): Promise<void> {
    await this.call('use', path);
    this.path = path;
  }

  /** Resolves once the worker can write no more. It does not keep the process alive meanwhile. */
  async stop(): Promise<void> {
    const { worker } = this;
    const closed = worker === null ? null : this.call('close', null);
    this.isStopped = true;
    this.brake?.interrupt();
    worker?.unref();
    await Promise.allSettled([closed]);
    await worker?.terminate();
  }

  private start(): Worker {
    const brake = Brake.create();
    const workerData: WorkerData = { settings: this.settings, memory: brake.memory };
    const worker = new Worker(WORKER_URL, {
      workerData,
      // Flags of an embedding program, such as --input-type, can keep a worker from starting.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    const forgetExit = brake.haltOnExit(process);
    let cause = 'its thread has stopped';
    worker.on('message', (message: Reply<never> | News) => this.hear(message));
    worker.on('error', (error) => {
      cause = `its thread has failed: ${error.message}`;
    });
    worker.on('exit', () => {
      forgetExit();
      this.worker = null;
      this.failAll(cause);
    });
    if (this.path !== null) worker.postMessage({ id: 0, name: 'use', ask: this.path });
    [this.worker, this.brake] = [worker, brake];
    return worker;
  }

  private hear(message: Reply<never> | News): void {
    if ('id' in message) {
      this.waiters.get(message.id)?.(message);
      this.waiters.delete(message.id);
    } else if ('status' in message) this.onStatus(message.status);
    else this.notify(message.notice);
  }

  private failAll(error: string): void {
    if (!this.isStopped) this.onStatus({ fault: error });
    for (const [id, settle] of this.waiters) settle({ id, error });
    this.waiters.clear();
  }
}
