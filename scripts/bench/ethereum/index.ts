import { fileURLToPath } from 'node:url';
import { Remote } from '../remote.js';
import type { Workload } from '../workload/stream.js';
import type { Simulator } from './simulator.js';

export type { Announcement, Urls } from './simulator.js';

export type Ethereum = Remote<Simulator>;

export const DEFAULT_WORKLOAD: Workload = {
  seed: '1',
  mix: 'mainnet',
  cacheDir: fileURLToPath(new URL('../../../.cache/bench', import.meta.url)),
};

/** Starts the simulated Ethereum node in a process of its own, with `size` transactions in its pool. */
export async function startEthereum(size: number, workload = DEFAULT_WORKLOAD): Promise<Ethereum> {
  const ethereum = new Remote<Simulator>(new URL('./process.ts', import.meta.url));
  try {
    await ethereum.call('load', workload, size);
    return ethereum;
  } catch (error) {
    await ethereum.stop();
    throw error;
  }
}
