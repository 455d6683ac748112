import type { Settings } from '../../devnet/node-process.js';
import { dataOf } from '../drive/answers.js';
import type { Command, Server } from '../drive/server.js';
import { sum } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';

// What the measures of the mesh share.

export const MAINNET_PER_SECOND = 20;
/** History is on, which the first release ignores. Polls would add the cost of the pool's size to that of the mesh. */
export const AS_DEPLOYED: Settings = { HistoryEnabled: true, ...NO_MORE_POLLS };
/** V8 is still compiling libp2p's paths during the first runs. */
const WARM_UP_RUNS = 4;

/** The settings that start a mesh, or join that of `first`. */
export async function meshSettings(first?: Server): Promise<Settings> {
  const bootstrap = first ? (await first.stat()).multiaddrs.join(',') : '';
  return { NetworkingEnabled: true, NetworkingPort: 0, NetworkingBootstrap: bootstrap };
}

/** A node that has the whole pool, and that others can join. */
export async function startFirst(trial: Trial, settings: Settings, command?: Command): Promise<Server> {
  const urls = await trial.ethereum.call('open');
  const first = await trial.launch(urls, { ...(await meshSettings()), ...settings }, command);
  await trial.synced(first);
  await first.until('in a mesh', (stat) => stat.multiaddrs.length > 0);
  return first;
}

/** A node whose own Ethereum node has an empty pool. */
export async function join(trial: Trial, first: Server, settings: Settings, command?: Command): Promise<Server> {
  const urls = await trial.ethereum.call('open', { empty: true });
  const node = await trial.launch(urls, { ...(await meshSettings(first)), ...settings }, command);
  await node.until('listening', () => true);
  return node;
}

export async function untilConnected(nodes: readonly Server[]): Promise<void> {
  for (const node of nodes) await node.until('connected to all', (stat) => stat.connectedPeers === nodes.length - 1);
}

/** Waits until `node` counts that many holdings over all its peers. */
export function untilPeersHold(node: Server, count: number): Promise<void> {
  return node.until(`told of ${count} holdings by its peers`, async () => {
    const answer = await node.post(JSON.stringify({ query: '{ sources { local holding } }' }));
    const { sources } = dataOf<{ sources: { local: boolean; holding: number }[] }>(Buffer.concat(answer));
    return sum(sources.filter(({ local }) => !local).map(({ holding }) => holding)) === count;
  });
}

/** Repeats a run, after some that do not count. */
export async function warmedUp<T>(trial: Trial, run: () => Promise<T>): Promise<T[]> {
  for (let left = trial.scaled(WARM_UP_RUNS); left > 0; left--) await run();
  return trial.repeat(run);
}
