import { readdirSync, readFileSync } from 'node:fs';
import { sum } from '../statistics.js';

// What processes cost, read from Linux's /proc.

const TICK_MS = 10;
/** Positions in /proc/PID/stat, counted from the field after the command's name. */
const [GROUP, USER_TICKS, SYSTEM_TICKS] = [2, 11, 12];

export function processesInGroup(group: number): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return pids.filter((pid) => statField(pid, GROUP) === group);
}

/** Starts counting the CPU time of all threads of the processes. The result gives the milliseconds so far. */
export function startCpuClock(pids: readonly number[]): () => number {
  const [threadsAtStart, ticksAtStart] = [threadTimes(pids), ticks(pids)];
  return () => {
    // Threads' own clocks are exact, but vanish with them. The coarse clock of a process keeps those that have ended.
    const exact = sum([...threadTimes(pids)].map(([thread, ms]) => ms - (threadsAtStart.get(thread) ?? 0)));
    const roundingTicks = 2 * pids.length;
    return Math.max(exact, (ticks(pids) - ticksAtStart - roundingTicks) * TICK_MS);
  };
}

/** Resident megabytes: now, or the most since each process started. */
export function memoryOf(pids: readonly number[], when: 'now' | 'peak'): number {
  const line = when === 'now' ? /^VmRSS:\s+(\d+) kB/m : /^VmHWM:\s+(\d+) kB/m;
  return (sum(pids.map((pid) => Number(line.exec(read(`${pid}/status`))?.[1] ?? 0))) * 1024) / 1e6;
}

export function descriptorsOf(pids: readonly number[]): number {
  return sum(pids.map((pid) => readdirSync(`/proc/${pid}/fd`).length));
}

function threadTimes(pids: readonly number[]): Map<string, number> {
  const threads = pids.flatMap((pid) => readdirSync(`/proc/${pid}/task`).map((thread) => `${pid}/task/${thread}`));
  const running = threads.map((thread) => [thread, Number.parseInt(read(`${thread}/schedstat`), 10) / 1e6] as const);
  return new Map(running.filter(([, ms]) => !Number.isNaN(ms)));
}

function ticks(pids: readonly number[]): number {
  return sum(pids.map((pid) => statField(pid, USER_TICKS) + statField(pid, SYSTEM_TICKS)));
}

function statField(pid: number, position: number): number {
  const stat = read(`${pid}/stat`);
  return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[position] ?? 0);
}

/** Empty for a process or thread that has just ended. */
function read(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}
