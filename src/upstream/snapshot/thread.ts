import { Worker } from 'node:worker_threads';
import type { Command, Slice, WorkerSettings } from './messages.js';

// Workers run built code, and this path finds it from src/ and from dist/ alike.
const WORKER_URL = new URL('../../../dist/upstream/snapshot/worker.js', import.meta.url);

/** Nearly all that the worker allocates dies with its chunk, so V8's default of 48 MB would buy nothing. */
const YOUNG_GENERATION_MB = 12;

/** The main thread's handle on the snapshot worker. */
export class SnapshotThread {
  private readonly worker: Worker;
  private asked: { resolve(slice: Slice): void; reject(error: Error): void } | null = null;
  private death: Error | null = null;

  constructor(settings: WorkerSettings) {
    this.worker = new Worker(WORKER_URL, {
      workerData: settings,
      // Flags of an embedding program, such as --input-type, can keep a worker from starting.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    this.worker.on('message', (slice: Slice) => this.asked?.resolve(slice));
    this.worker.on('error', (error) => this.die(error));
    this.worker.on('exit', () => this.die(new Error('the snapshot worker has stopped')));
  }

  /** One command at a time. Rejects only if the worker is dead. */
  ask(command: Command): Promise<Slice> {
    if (this.death !== null) return Promise.reject(this.death);
    return new Promise((resolve, reject) => {
      this.asked = { resolve, reject };
      this.worker.postMessage(command);
    });
  }

  async stop(): Promise<void> {
    await this.worker.terminate();
  }

  private die(cause: Error): void {
    this.death ??= cause;
    this.asked?.reject(this.death);
  }
}
