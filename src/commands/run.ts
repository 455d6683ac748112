import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { loadSettings } from '../config/index.js';
import { readable } from '../ops/log.js';
import type { Command } from './command.js';

/** Left alone, V8 lets the heap grow to four times what is alive, and a full pool's passes 2 GB. */
const HEAP_GROWTH = '--heap-growing-percent';
const HEAP_GROWTH_PERCENT = 40;

export const run: Command = async (context) => {
  const { stdout, paint, signal } = context;
  const resolved = loadSettings(context);
  if (!process.execArgv.some((flag) => flag.startsWith(HEAP_GROWTH)))
    setFlagsFromString(`${HEAP_GROWTH}=${HEAP_GROWTH_PERCENT}`);
  // Only now, so that a bad setting is reported at once.
  const { runNode } = await import('../node.js');
  const node = await runNode(resolved, stdout.isTTY ? readable(stdout, paint) : stdout, signal);
  if (!signal.aborted) await once(signal, 'abort');
  await node.stop();
  return 0;
};
