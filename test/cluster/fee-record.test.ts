import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI, startAnvil } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';
import { atHead, expectState, startLoneNode } from '../support/nodes.js';

const FEES = '{ feeEstimate { blocksScored levels { maxPriorityFeePerGas hitRate inclusionRate } } }';
const estimateOf = async (node) => (await query(node.url, FEES)).feeEstimate;

/** Sends four transactions that tip 3 gwei after each block, until the node has an inclusion rate. */
async function nodeWithRecord(settings) {
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: 2, ...settings });
  const wallets = await Promise.all([1, 2, 3, 4].map(() => fundedWallet(anvil)));
  await anvil.rpc('evm_setIntervalMining', 1);
  while ((await estimateOf(node)).levels[0].inclusionRate === null) {
    const txs = await Promise.all(wallets.map((wallet) => wallet.send({ maxPriorityFeePerGas: 3n * GWEI })));
    for (const tx of txs) await expectState(node, tx, { pool: 'confirmed' });
  }
  await anvil.rpc('evm_setIntervalMining', 0);
  await atHead(anvil, node);
  return { anvil, node, proxy, estimate: await estimateOf(node) };
}

test('the record outlasts a restart, with history or without, and does not pass to a reset chain', async () => {
  const { node, estimate } = await nodeWithRecord();
  expect(estimate.blocksScored).toBeGreaterThanOrEqual(5);
  for (const HistoryEnabled of [true, false]) {
    await node.restart({ HistoryEnabled });
    await expect.poll(() => estimateOf(node)).toEqual(estimate);
  }
  expect(JSON.parse(readFileSync(join(node.dataDir, 'fees.json'), 'utf8'))).toMatchObject({
    version: 1,
    chainId: '31337',
  });

  const reset = await startAnvil();
  onTestFinished(() => reset.stop());
  await reset.mine(40);
  await node.restart({ RPCUrl: reset.url, WSUrl: reset.wsUrl });
  await expect.poll(() => node.process.output).toMatch(/Starting without the fee record.*may have been reset/);
  expect(await estimateOf(node)).toMatchObject({ blocksScored: 0, levels: Array(5).fill({ hitRate: null }) });
});

test.each([
  ['lacks eth_feeHistory', () => ({ error: { code: -32601, message: 'method not found' } })],
  ['never answers for past tips', () => new Promise(() => {})],
])('a node whose endpoint %s is healthy and gives advice', async (_, answer) => {
  const { anvil, node, proxy } = await startLoneNode({ HistoryEnabled: false });
  await anvil.mine(3);
  let asked = 0;
  proxy.onCall = ({ method, params }, forward) => {
    if (method !== 'eth_feeHistory' || params[2].length === 0) return forward();
    asked++;
    return answer();
  };
  await node.restart();
  await expect.poll(() => asked).toBeGreaterThan(0);
  expect(await node.stat()).toMatchObject({ healthy: true, problems: [] });
  expect((await estimateOf(node)).levels[0].maxPriorityFeePerGas).toBe(String(GWEI));
});
