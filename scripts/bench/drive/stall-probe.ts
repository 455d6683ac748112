import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, importFlag, type Server } from './server.js';

// The node's own metric samples too seldom to time a stall of 50 ms, so the benchmark brings a finer timer.

const SIGNAL = 'SIGURG';
const BEGINNING = 'longest stall: ';
const RESOLUTION_MS = 10;

/** At each signal it prints the longest stall since the one before. */
function probe(runsFromStart: boolean): string {
  const code = `import { monitorEventLoopDelay } from 'node:perf_hooks';
const delay = monitorEventLoopDelay({ resolution: ${RESOLUTION_MS} });
if (${runsFromStart}) delay.enable();
process.on('${SIGNAL}', () => {
  console.error('${BEGINNING}' + Math.max(0, delay.max / 1e6 - ${RESOLUTION_MS}));
  delay.reset();
  delay.enable();
});`;
  return importFlag(code);
}

/** A flag for Node. It costs nothing until the first reading. */
export const STALL_PROBE = probe(false);

/** The same command, whose first reading covers its start-up. */
export function timedFromStart(command: Command): Command {
  return { ...command, args: command.args.map((arg) => (arg === STALL_PROBE ? probe(true) : arg)) };
}

/** In milliseconds, since the last reading. */
export async function longestStallOf(node: Server): Promise<number> {
  return Number(await node.answerTo(SIGNAL, BEGINNING));
}

/** The result gives the event loop's longest stall since now. */
export async function startStallClock(node: Server): Promise<() => Promise<number>> {
  await longestStallOf(node);
  // After a reading the probe is blind until its timer next ticks.
  await sleep(3 * RESOLUTION_MS);
  return () => longestStallOf(node);
}
