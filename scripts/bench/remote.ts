import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';

// Whatever must not share an event loop or a CPU count with the benchmark runs as a child process, called over IPC.

type Methods<T> = Record<keyof T, (...args: never[]) => unknown>;

interface Call<T> {
  id: number;
  method: keyof T;
  args: never[];
}

type Reply<Result> = { id: number; result: Result } | { id: number; error: string };

/** Room for a parsed snapshot of the full pool. */
const HEAP_MB = 6144;

/** The child's side. It ends when its parent does. */
export function serve<T extends Methods<T>>(methods: T): void {
  process.on('message', async ({ id, method, args }: Call<T>) => {
    try {
      process.send?.({ id, result: await methods[method](...args) });
    } catch (error) {
      process.send?.({ id, error: String(error) });
    }
  });
  process.on('disconnect', () => process.exit());
}

/** The parent's side. `T` is the type of what the child gives to `serve`. */
export class Remote<T extends Methods<T>> {
  private readonly child: ChildProcess;
  private calls = 0;

  constructor(private readonly script: URL) {
    const execArgv = ['--import', import.meta.resolve('tsx'), '--expose-gc', `--max-old-space-size=${HEAP_MB}`];
    this.child = fork(script, { execArgv, serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    this.child.setMaxListeners(0);
  }

  get pid(): number {
    if (this.child.pid === undefined) throw new Error(`${this.script} did not start`);
    return this.child.pid;
  }

  call<K extends keyof T>(method: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>> {
    const id = this.calls++;
    return new Promise((resolve, reject) => {
      const onExit = () => reject(new Error(`${this.script} ended before it answered ${String(method)}`));
      const onMessage = (reply: Reply<Awaited<ReturnType<T[K]>>>) => {
        if (reply.id !== id) return;
        this.child.off('message', onMessage).off('exit', onExit);
        if ('error' in reply) reject(new Error(reply.error));
        else resolve(reply.result);
      };
      this.child.on('message', onMessage).once('exit', onExit);
      this.child.send({ id, method, args }, (error) => error && reject(error));
    });
  }

  async stop(): Promise<void> {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}
