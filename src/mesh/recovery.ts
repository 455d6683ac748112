import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { Budget } from './budget.js';
import { recoverAll } from './recover.js';
import type { Recovered } from './surroundings.js';
import type { SignedBytes } from './wire.js';

/** Recoveries on the main thread, where there is no hand-over to wait for: a few milliseconds of them at a time. */
const INLINE = { perSecond: 1000, burst: 32 };
const MAX_INLINE_AT_ONCE = 8;
/** The main thread cannot admit what more would recover. */
const MAX_WORKERS = 4;
/** Small enough to spread an answer over the workers, and to keep a live batch from waiting long behind it. */
const JOB_SIZE = 250;
/** A worker takes tens of megabytes, and bulk is rare once the node has caught up. */
const IDLE_LIFETIME = 30_000;

/** The bodies are in one buffer, because a view would be copied with all of the buffer behind it. */
export interface RecoveryJob {
  readonly hashes: string[];
  readonly lengths: number[];
  readonly bytes: Uint8Array;
}

interface Lane {
  readonly worker: Worker;
  /** In the order sent. Each peer's inbox and its one request at a time bound this. */
  readonly waiting: { resolve(results: Recovered[]): void; reject(error: unknown): void }[];
  readonly idle: NodeJS.Timeout;
}

/** Recovers senders: a few inline, and bulk on worker threads that start when they are needed. */
export class Recovery {
  private readonly lanes = new Set<Lane>();
  private readonly maxLanes = Math.min(MAX_WORKERS, Math.max(1, availableParallelism() - 1));
  private readonly inline = new Budget(INLINE);
  private stopped = false;

  constructor(private readonly chainId: bigint) {}

  async recover(signed: readonly SignedBytes[]): Promise<Recovered[]> {
    if (this.stopped) throw new Error('the mesh has stopped');
    if (signed.length <= MAX_INLINE_AT_ONCE && this.inline.spend(signed.length, performance.now())) {
      return recoverAll(signed, this.chainId);
    }
    const jobs: Promise<Recovered[]>[] = [];
    for (let start = 0; start < signed.length; start += JOB_SIZE) {
      jobs.push(this.send(signed.slice(start, start + JOB_SIZE)));
    }
    return (await Promise.all(jobs)).flat();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all([...this.lanes].map((lane) => this.close(lane, new Error('the mesh has stopped'))));
  }

  private send(signed: readonly SignedBytes[]): Promise<Recovered[]> {
    const lane = this.pickLane();
    const job: RecoveryJob = {
      hashes: signed.map(({ hash }) => hash),
      lengths: signed.map(({ body }) => body.length),
      bytes: Buffer.concat(signed.map(({ body }) => body)),
    };
    return new Promise((resolve, reject) => {
      lane.waiting.push({ resolve, reject });
      lane.worker.postMessage(job);
    });
  }

  private pickLane(): Lane {
    const [least] = [...this.lanes].sort((a, b) => a.waiting.length - b.waiting.length);
    const isBest = least !== undefined && (least.waiting.length === 0 || this.lanes.size >= this.maxLanes);
    return isBest ? least : this.open();
  }

  private open(): Lane {
    const url = new URL('../../dist/mesh/recovery-worker.js', import.meta.url);
    // The parent's flags may be ones that a worker refuses, such as --input-type.
    const worker = new Worker(url, { workerData: this.chainId, execArgv: [] });
    const retire = (): void => {
      if (lane.waiting.length === 0) void this.close(lane, null);
    };
    const lane: Lane = { worker, waiting: [], idle: setTimeout(retire, IDLE_LIFETIME) };
    worker.on('message', (results: Recovered[]) => {
      lane.waiting.shift()?.resolve(results);
      if (this.lanes.has(lane)) lane.idle.refresh();
    });
    worker.on('error', (error) => void this.close(lane, error));
    worker.on('exit', () => void this.close(lane, new Error('a worker thread ended')));
    this.lanes.add(lane);
    return lane;
  }

  private async close(lane: Lane, reason: unknown): Promise<void> {
    this.lanes.delete(lane);
    clearTimeout(lane.idle);
    for (const { reject } of lane.waiting.splice(0)) reject(reason);
    await lane.worker.terminate();
  }
}
