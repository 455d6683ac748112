import { Worker } from 'node:worker_threads';
import { Brake } from '../../common/brake.js';
import type { Reply, Request, WorkerData } from './messages.js';

// Workers run built code, and this path finds it from src/ and from dist/ alike.
const WORKER_URL = new URL('../../../dist/watch/sqlite/worker.js', import.meta.url);
/** While the disk hangs, callers give up and ask again, and their requests must not pile up. */
const MAX_WAITING = 4096;
/** The pages that it has read are freed only when its heap is collected, which a small one is often. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 2 };

/** The main thread's handle on the worker. It starts one when it is first asked, and another if that one dies. */
export class WatchThread {
  private worker: Worker | null = null;
  private readonly waiters: ((reply: Reply) => void)[] = [];

  constructor(private readonly path: string) {}

  ask(request: Request): Promise<Reply> {
    if (request !== null && this.waiters.length >= MAX_WAITING)
      return Promise.resolve({ error: 'the disk is too slow' });
    return new Promise((resolve) => {
      this.worker ??= this.start();
      this.worker.postMessage(request);
      this.waiters.push(resolve);
    });
  }

  /** After what it has been asked so far. */
  async stop(): Promise<void> {
    if (this.worker === null) return;
    await this.ask(null);
    await this.worker?.terminate();
  }

  private start(): Worker {
    const brake = Brake.create();
    const workerData: WorkerData = { path: this.path, memory: brake.memory };
    // Flags of an embedding program, such as --input-type, can keep a worker from starting.
    const worker = new Worker(WORKER_URL, { workerData, execArgv: [], resourceLimits: RESOURCE_LIMITS });
    const forgetExit = brake.haltOnExit(process);
    let error = 'its thread has stopped';
    worker.on('message', (reply: Reply) => this.waiters.shift()?.(reply));
    worker.on('error', ({ message }) => {
      error = `its thread has failed: ${message}`;
    });
    worker.on('exit', () => {
      forgetExit();
      this.worker = null;
      for (const settle of this.waiters.splice(0)) settle({ error });
    });
    // Each caller's time limit keeps the process alive for as long as it waits.
    worker.unref();
    return worker;
  }
}
