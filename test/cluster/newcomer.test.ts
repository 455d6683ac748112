import { expect, onTestFinished, test } from 'vitest';
import { startEthereum } from '../../scripts/bench/ethereum/index.js';
import { NodeProcess } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';

const POOL_SIZE = 50_000;
const STEP = 5_000;
const LIVE_ARRIVALS = 200;

function startMember({ rpcUrl, wsUrl }, settings = {}) {
  const node = new NodeProcess({ RPCUrl: rpcUrl, WSUrl: wsUrl, NetworkingEnabled: true, ...settings });
  onTestFinished(() => node.stop());
  return node;
}

const sizeOf = (stat) => stat.pendingPoolSize + stat.queuedPoolSize;

// anvil would take minutes to fill, so the benchmark's simulated Ethereum node serves the signed transactions.
test("a newcomer reaches a peer's 50,000 transactions while more arrive", { timeout: 600_000 }, async () => {
  const ethereum = await startEthereum(POOL_SIZE);
  onTestFinished(() => ethereum.stop());
  const full = await ethereum.call('open');
  const peer = startMember(full);
  await peer.until('full', (stat) => sizeOf(stat) === POOL_SIZE);

  const empty = await ethereum.call('open', { empty: true });
  const newcomer = startMember(empty, { NetworkingBootstrap: await peer.multiaddr() });
  await newcomer.until('catching up', (stat) => sizeOf(stat) > 0);
  await ethereum.call('arrive', LIVE_ARRIVALS, [full], 100);
  // In steps, so that it is a stall that fails the test, and not a slow machine.
  for (let size = STEP; size < POOL_SIZE; size += STEP)
    await newcomer.until(`at ${size}`, (stat) => sizeOf(stat) >= size);
  await newcomer.until('caught up', (stat) => sizeOf(stat) >= POOL_SIZE + LIVE_ARRIVALS);

  for (const pool of ['pending', 'queued']) {
    const { txs } = await query(newcomer.url, `{ txs: ${pool}ForMoreThan(x: "0s") { hash } }`);
    const served = new Set(txs.map((tx) => tx.hash));
    const expected = await ethereum.call('hashes', pool);
    expect(expected.filter((hash) => !served.has(hash))).toEqual([]);
    expect(txs).toHaveLength(expected.length);
  }
});
