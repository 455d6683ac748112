import { checkSettings, type NodeSettings } from './config/index.js';
import { runNode } from './node.js';
import type { RunningNode } from './running-node.js';

export type { NodeSettings, RunningNode };

export interface StartOptions {
  /** Gives up on a start that is still waiting for the Ethereum node. It has no effect afterwards. */
  signal?: AbortSignal;
  /** Takes the log, one line of JSON at a time. The default is standard output. */
  logTo?: { write(line: string): void };
}

/**
 * Starts a node inside this program. It reads no file of settings and no environment variable, and handles no signals.
 * It resolves once the Ethereum node has answered, and `/v1/stat` turns healthy when the first sync is done.
 */
export async function startNode(settings: NodeSettings, options: StartOptions = {}): Promise<RunningNode> {
  return runNode(checkSettings(settings), options.logTo ?? process.stdout, options.signal);
}
