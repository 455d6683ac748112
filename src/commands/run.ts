import { once } from 'node:events';
import { loadSettings } from '../config/index.js';
import { readable } from '../ops/log.js';
import { tuneV8 } from '../ops/v8.js';
import type { Command } from './command.js';

export const run: Command = async (context) => {
  const { stdout, paint, signal } = context;
  const resolved = loadSettings(context);
  tuneV8();
  // Only now, so that a bad setting is reported at once.
  const { runNode } = await import('../node.js');
  const node = await runNode(resolved, stdout.isTTY ? readable(stdout, paint) : stdout, signal);
  if (!signal.aborted) await once(signal, 'abort');
  await node.stop();
  return 0;
};
