import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { createInterface } from 'node:readline';

/** anvil prints a line for every call, so only the newest lines are kept. */
const MAX_LINES = 5_000;
/** How long a process may take over SIGTERM before it is killed. */
const STOP_PATIENCE_MS = 15_000;

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

/** A command that becomes the one after it, such as `nsenter --net=...`. */
export type Launcher = readonly string[];

/** A child process whose output is captured, and which ends when this process exits. */
export class Child {
  /** Standard output and standard error, in the order they were read. */
  readonly lines: string[] = [];
  readonly exited: Promise<Exit>;
  readonly #process: ChildProcess;
  readonly #output = new EventEmitter<{ line: [string] }>();

  constructor(
    readonly name: string,
    command: string,
    args: string[],
    { launcher = [], ...options }: Pick<SpawnOptions, 'cwd' | 'env' | 'detached'> & { launcher?: Launcher } = {},
  ) {
    const [program = command, ...rest] = [...launcher, command, ...args];
    const child = spawn(program, rest, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#process = child;
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', (line) => this.#add(line));
    child.on('error', (error) => this.#add(error.message));

    const killOnExit = () => child.kill('SIGKILL');
    process.setMaxListeners(process.getMaxListeners() + 1).on('exit', killOnExit);
    this.exited = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        process.off('exit', killOnExit).setMaxListeners(process.getMaxListeners() - 1);
        resolve({ code, signal });
      });
    });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  get output(): string {
    return this.lines.join('\n');
  }

  onLine(listener: (line: string) => void): void {
    this.#output.on('line', listener);
  }

  /** The first value that `read` finds in a line, past or future. Fails, with the output, if the process ends first. */
  waitFor<T>(read: (line: string) => T | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const inspect = (line: string) => {
        const value = read(line);
        if (value === undefined) return false;
        this.#output.off('line', inspect);
        resolve(value);
        return true;
      };
      if (this.lines.some(inspect)) return;
      this.#output.on('line', inspect);
      void this.exited.then((exit) => reject(this.failure(exit)));
    });
  }

  /** An error that says how the process ended, and what it printed last. */
  failure({ code, signal }: Exit): Error {
    return new Error(`${this.name} ended with ${signal ?? `status ${code}`}:\n${this.lines.slice(-20).join('\n')}`);
  }

  signal(signal: NodeJS.Signals): void {
    this.#process.kill(signal);
  }

  kill(): Promise<Exit> {
    this.signal('SIGKILL');
    return this.exited;
  }

  async stop(): Promise<Exit> {
    this.signal('SIGTERM');
    // A frozen process does not see SIGTERM until it runs again.
    if (process.platform !== 'win32') this.signal('SIGCONT');
    const timer = setTimeout(() => this.signal('SIGKILL'), STOP_PATIENCE_MS);
    const exit = await this.exited;
    clearTimeout(timer);
    return exit;
  }

  #add(line: string): void {
    if (this.lines.push(line) > 2 * MAX_LINES) this.lines.splice(0, MAX_LINES);
    this.#output.emit('line', line);
  }
}
