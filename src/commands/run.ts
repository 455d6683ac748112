import { once } from 'node:events';
import { loadSettings } from '../config/index.js';
import { runNode } from '../node.js';
import { readable } from '../ops/index.js';
import type { Command } from './command.js';

export const run: Command = async (context) => {
  const { stdout, paint, signal } = context;
  const node = await runNode(loadSettings(context), stdout.isTTY ? readable(stdout, paint) : stdout, signal);
  if (!signal.aborted) await once(signal, 'abort');
  await node.stop();
  return 0;
};
