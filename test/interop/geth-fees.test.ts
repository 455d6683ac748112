import { expect, onTestFinished, test } from 'vitest';
import { GWEI, NodeProcess, Wallet } from '../../scripts/devnet/index.js';
import { floorOfBlock, floorOfTips, PERCENTILES } from '../../src/fees/floor.js';
import { query } from '../support/graphql-client.js';
import { logOnFailure } from '../support/nodes.js';
import { watch } from '../upstream/harness.js';
import { CHAIN_ID, FINALITY_LAG, startGeths } from './geth-chain.js';

const TIPPED_BLOCKS = 4;

/** Each block has a filler, and then tips from 7 gwei up, on transactions that use unlike shares of their gas limits. */
async function chainWithTips() {
  const wallets = Array.from({ length: 16 }, (_, index) => new Wallet({ chainId: CHAIN_ID }, `fees ${index}`));
  const addresses = wallets.map(({ address }) => address);
  const chain = await startGeths(1, addresses);
  const [geth] = chain.geths;
  for (let block = 0; block < TIPPED_BLOCKS; block++) {
    for (const [index, wallet] of wallets.entries()) {
      const maxPriorityFeePerGas = index === 0 ? 3_670n : BigInt(6 + index) * GWEI;
      const data = `0x${'ff'.repeat(index < 2 ? 0 : 200 * block * (index % 3))}`;
      const gasLimit = index === 0 ? 900_000 : 100_000;
      const { raw } = wallet.sign({ maxPriorityFeePerGas, maxFeePerGas: 99n * GWEI, gasLimit, data });
      await geth.rpc('eth_sendRawTransaction', raw);
    }
    await expect.poll(async () => Number((await geth.rpc('txpool_status')).pending)).toBe(wallets.length);
    await chain.mine(geth);
  }
  return { chain, geth };
}

test("a block with receipts and geth's fee history give the same floor", async () => {
  const { geth } = await chainWithTips();
  const { upstream } = await watch(geth.url);
  const floors = [];
  for await (const page of upstream.feeHistory({ newest: TIPPED_BLOCKS, count: 240, percentiles: PERCENTILES })) {
    for (const tips of page) {
      const block = await upstream.blockByHash(await upstream.hashAt(tips.number));
      expect(floorOfTips(tips)).toEqual(floorOfBlock(block));
      floors.push(floorOfBlock(block).floor / 1e9);
    }
  }
  expect(floors).toEqual([7, 8, 8, 8]);
});

test("a new node's advice comes from the chain's history, before any new block", async () => {
  const { chain, geth } = await chainWithTips();
  // The node reads back only to the finalized block, so the fee history alone tells it of the tips.
  for (let block = 0; block <= FINALITY_LAG; block++) await chain.mine(geth);
  const node = await NodeProcess.start({ RPCUrl: geth.url, WSUrl: geth.wsUrl });
  onTestFinished(() => node.stop());
  logOnFailure([node]);

  const estimate = async () =>
    (await query(node.url, '{ feeEstimate { blocksScored levels { maxPriorityFeePerGas hitRate } } }')).feeEstimate;
  await expect.poll(async () => Number((await estimate()).levels[0].maxPriorityFeePerGas)).toBeGreaterThanOrEqual(8e9);
  expect(await estimate()).toMatchObject({ blocksScored: 0, levels: Array(5).fill({ hitRate: null }) });
});
