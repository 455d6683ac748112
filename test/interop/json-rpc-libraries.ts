import { join } from 'node:path';
import { JsonRpcProvider, WebSocketProvider } from 'ethers';
import { createPublicClient, http, webSocket } from 'viem';
import { onTestFinished, vi } from 'vitest';
import { root, run } from '../support/demo.js';

// `.ci/install/python.sh` and `.ci/install/cast.sh` make these. Stopping cast's launcher would leave the binary running.
const PYTHON = join(root, '.cache/web3/bin/python');
const PLATFORM = `${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
const CAST = join(root, `.cache/cast/node_modules/@foundry-rs/cast-${PLATFORM}/bin/cast`);

const pollingInterval = 100;
const patience = { timeout: 60_000 };
const isSocket = (url) => url.startsWith('ws');

/** A viem client, until the test ends. */
export function viemAt(url) {
  // A retry would hide an error.
  const options = { retryCount: 0 };
  const transport = isSocket(url) ? webSocket(url, { ...options, reconnect: false }) : http(url, options);
  const client = createPublicClient({ transport, pollingInterval });
  if (isSocket(url)) onTestFinished(async () => (await client.transport.getRpcClient()).close());
  return client;
}

/** An ethers provider, until the test ends. */
export function ethersAt(url) {
  // By default it answers a call from memory if it made the same one in the last 250 ms, even a pending nonce.
  const options = { pollingInterval, cacheTimeout: -1 };
  const provider = new (isSocket(url) ? WebSocketProvider : JsonRpcProvider)(url, undefined, options);
  onTestFinished(async () => {
    // Ending the provider rejects any call that is under way, and nobody would catch an unsubscription's.
    await provider.removeAllListeners();
    await provider.getBlockNumber();
    await provider.destroy();
  });
  return provider;
}

async function outputOf(command, ...args) {
  const child = run(command, ...args);
  const exit = await child.exited;
  if (exit.code !== 0) throw child.failure(exit);
  return child.output;
}

export const castAt =
  (url) =>
  (...args) =>
    outputOf(CAST, ...args, '--rpc-url', url);

/**
 * What a user of each library does with a URL: connect, watch for two pending transactions, look up the first, and wait
 * for its receipt. Each gives `{ chainId, tx, minedIn }`.
 */
export const USERS = {
  async viem(url) {
    const client = viemAt(url);
    const chainId = await client.getChainId();
    const seen = [];
    await new Promise((resolve, onError) => {
      const onTransactions = (hashes) => seen.push(...hashes) >= 2 && resolve(unwatch());
      const unwatch = client.watchPendingTransactions({ onTransactions, onError });
    });
    const [hash] = seen;
    const tx = await client.getTransaction({ hash });
    return { chainId, tx, minedIn: (await client.waitForTransactionReceipt({ hash })).blockHash };
  },

  async ethers(url) {
    const provider = ethersAt(url);
    const { chainId } = await provider.getNetwork();
    const seen = [];
    await provider.on('pending', (hash) => seen.push(hash));
    await vi.waitUntil(() => seen.length >= 2, patience);
    const tx = await provider.getTransaction(seen[0]);
    return { chainId, tx, minedIn: (await tx.wait()).blockHash };
  },

  'web3.py': async (url) => JSON.parse(await outputOf(PYTHON, 'test/interop/web3-user.py', url)),

  async cast(url) {
    const cast = castAt(url);
    const json = async (...args) => JSON.parse(await cast(...args, '--json'));
    const chainId = await cast('chain-id');
    const [{ hash }] = await vi.waitUntil(async () => {
      const seen = Object.values((await json('tx-pool', 'content')).pending).flatMap(Object.values);
      return seen.length >= 2 && seen;
    }, patience);
    const tx = await json('tx', hash);
    return { chainId, tx, minedIn: (await json('receipt', hash)).blockHash };
  },
};
