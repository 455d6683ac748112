import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from './child.js';
import { freePort } from './ports.js';

const VERSIONS = '/usr/lib/postgresql';
const USER = 'mesh';

export interface Postgres {
  readonly url: string;
  /** Ends every connection, and keeps the data. */
  stop(): Promise<void>;
  /** On the same port. */
  start(): Promise<void>;
  restart(): Promise<void>;
  /** Connections stay open, and nothing is answered. */
  freeze(): void;
  thaw(): void;
  /** Stops it, and deletes its data. */
  remove(): Promise<void>;
}

/** Debian's PostgreSQL, on a free port of loopback and with no data. */
export async function startPostgres(): Promise<Postgres> {
  const programs = findPrograms();
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'postgres-'));
  // The server ends with this process, even one that is killed.
  const launcher = ['setpriv', ...giveAway(folder), '--pdeathsig=QUIT'];
  const run = (program: string, args: string[]) =>
    new Child(program, join(programs, program), ['-D', folder, ...args], { launcher, cwd: folder });
  let server: Child | null = null;

  const signalAll = (signal: NodeJS.Signals) => {
    server?.signal(signal);
    for (const pid of childrenOf(server?.pid)) signalIfRunning(pid, signal);
  };
  const start = async () => {
    const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'lc_messages=C'];
    server ??= run(
      'postgres',
      settings.map((setting) => `--${setting}`),
    );
    await server.waitFor((line) => line.includes('ready to accept connections') || undefined);
  };
  const stop = async () => {
    signalAll('SIGCONT');
    // With SIGTERM it would wait for its clients to leave.
    server?.signal('SIGINT');
    await server?.exited;
    server = null;
  };
  const remove = async () => {
    await stop();
    rmSync(folder, { recursive: true, force: true });
  };

  try {
    const initdb = run('initdb', [`--username=${USER}`, '--auth=trust', '--encoding=UTF8', '--no-locale', '--no-sync']);
    const exit = await initdb.exited;
    if (exit.code !== 0) throw initdb.failure(exit);
    await start();
  } catch (error) {
    await remove();
    throw error;
  }
  return {
    url: `postgres://${USER}@127.0.0.1:${port}/postgres`,
    start,
    stop,
    restart: () => stop().then(start),
    freeze: () => signalAll('SIGSTOP'),
    thaw: () => signalAll('SIGCONT'),
    remove,
  };
}

export function findPrograms(): string {
  const folders = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
    .sort((a, b) => Number(b) - Number(a))
    .map((version) => join(VERSIONS, version, 'bin'));
  const newest = folders.find((folder) => existsSync(join(folder, 'initdb')));
  if (newest === undefined) throw new Error('PostgreSQL is not installed; .ci/install/postgres.sh installs it');
  return newest;
}

/** PostgreSQL refuses to run as root. Returns the flags with which `setpriv` becomes the folder's owner. */
export function giveAway(folder: string): string[] {
  if (process.getuid?.() !== 0) return [];
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
  const [user, group] = [idOf('-u'), idOf('-g')];
  chownSync(folder, user, group);
  return [`--reuid=${user}`, `--regid=${group}`, '--clear-groups'];
}

/** Each of the server's processes leads a group of its own, so no one signal reaches them all. */
function childrenOf(parent: number | undefined): number[] {
  const parentOf = (pid: string) => {
    try {
      return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    } catch {
      return null;
    }
  };
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && parentOf(name) === parent)
    .map(Number);
}

function signalIfRunning(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // Its client has just left.
  }
}
