import { setTimeout as sleep } from 'node:timers/promises';
import { toQuantity } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { GWEI, NodeProcess, Wallet } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';
import { atHead, logOnFailure } from '../support/nodes.js';
import { BLOB, CHAIN_ID, startGeths } from './geth-chain.js';
import { Congestion } from './geth-congestion.js';

// With SLOT_SECONDS this is the measurement in docs/blocks.md: transactions keep arriving while geth builds. Without it,
// each block waits until the node has projected the whole pool, so the result does not depend on the machine's speed.
const SLOT = 1000 * Number(process.env.SLOT_SECONDS ?? 0);
const BLOCKS = Number(process.env.BLOCKS ?? 8);
const PRIVATE_SHARE = Number(process.env.PRIVATE_SHARE ?? 0);
const SEED = process.env.SEED ?? '1';

const GAS_LIMIT = 30_000_000;
/** About as many of these transactions fill a block. */
const BLOCK_TXS = 375;
/** Demand swings between 0.8 and 1.8 blocks in each slot. */
const arrivalsBefore = (block) => Math.round(BLOCK_TXS * (1.3 + 0.5 * Math.cos(block)));

async function startNode(geth) {
  const node = await NodeProcess.start({ RPCUrl: geth.url, WSUrl: geth.wsUrl, NetworkingEnabled: false });
  onTestFinished(() => node.stop());
  logOnFailure([node]);
  return node;
}

const sum = (rows, field) => rows.reduce((total, row) => total + Number(row[field]), 0);

test('the projection matches the blocks that geth builds under congestion', {
  timeout: 300_000 + BLOCKS * 2 * SLOT,
}, async () => {
  const traffic = new Congestion(SEED, 1500, PRIVATE_SHARE);
  const deployer = new Wallet({ chainId: CHAIN_ID, rpc: (...call) => builder.rpc(...call) });
  const header = { gasLimit: toQuantity(GAS_LIMIT), baseFeePerGas: toQuantity(10n ** 7n) };
  const chain = await startGeths(2, [deployer.address, ...traffic.addresses], {}, header);
  const [builder, watched] = chain.geths;
  const mine = async () => {
    await chain.mineFull(builder);
    traffic.noteBlock(chain.head.payload);
  };
  await traffic.setUp(builder, deployer, mine);
  const node = await startNode(watched);

  async function send() {
    const { hash, raw, isPrivate } = traffic.next();
    const geths = isPrivate ? [builder] : [builder, watched];
    // A speed-up may come just after the block that mined its rival, and a full pool refuses the cheapest.
    const sent = await Promise.allSettled(geths.map((geth) => geth.rpc('eth_sendRawTransaction', raw)));
    for (const { reason } of sent) if (reason) expect(reason.message).toMatch(/nonce too low|underpriced|pool is full/);
    return hash;
  }

  async function mineInStep(block) {
    for (let sent = 0; sent < arrivalsBefore(block); sent++) await send();
    // This one is last, so a projection that has it has them all.
    const { hash } = await deployer.send({ maxFeePerGas: 1000n * GWEI, maxPriorityFeePerGas: 100n * GWEI });
    const raw = await builder.rpc('eth_getRawTransactionByHash', hash);
    await watched.rpc('eth_sendRawTransaction', raw);
    const first = async () => (await query(node.url, '{ nextBlocks { txs(first: 1) { hash } } }')).nextBlocks[0].txs;
    await expect.poll(first).toEqual([{ hash }]);
    const nextNonce = async () => Number(await builder.rpc('eth_getTransactionCount', deployer.address, 'pending'));
    await expect.poll(nextNonce).toBe(deployer.nonce);
    await mine();
    await atHead(watched, node);
  }

  async function mineLive() {
    const start = performance.now();
    const until = (time) => sleep(Math.max(0, start + time - performance.now()));
    const sending = async () => {
      for (let block = 0; block <= BLOCKS; block++) {
        const count = arrivalsBefore(block);
        for (let sent = 0; sent < count; sent++) await until((block + sent / count) * SLOT).then(send);
      }
    };
    const mining = async () => {
      for (let block = 1; block <= BLOCKS; block++) await until(block * SLOT).then(mine);
    };
    await Promise.all([sending(), mining()]);
  }

  if (SLOT > 0) await mineLive();
  else for (let block = 0; block < BLOCKS; block++) await mineInStep(block);

  const fields = 'number txCount seen projected matched matchRate gasUsed gasLimit';
  const { blocks } = await query(node.url, `{ blocks(first: ${BLOCKS}) { ${fields} } }`);
  const rates = blocks.map(({ matchRate }) => matchRate).sort((a, b) => a - b);
  const receipts = await Promise.all(
    blocks.map(({ number }) => builder.rpc('eth_getBlockByNumber', toQuantity(number), true)),
  );
  const result = {
    matchRate: sum(blocks, 'matched') / sum(blocks, 'projected'),
    median: rates[rates.length >> 1],
    lowest: rates[0],
    // A projection that left out all that is in doubt would match well too.
    shareOfSeenThatWasProjected: sum(blocks, 'matched') / sum(blocks, 'seen'),
    shareUnseen: 1 - sum(blocks, 'seen') / sum(blocks, 'txCount'),
    txsPerBlock: sum(blocks, 'txCount') / BLOCKS,
    fullness: sum(blocks, 'gasUsed') / sum(blocks, 'gasLimit'),
    limitsOverUse:
      sum(
        receipts.flatMap(({ transactions }) => transactions),
        'gas',
      ) / sum(blocks, 'gasUsed'),
    waitingAtEnd: (await node.stat()).pendingPoolSize,
  };
  console.log(
    result,
    blocks
      .map(({ matched, projected, txCount }) => `${matched}/${projected}/${txCount}`)
      .reverse()
      .join(' '),
  );
  expect(blocks.filter(({ projected }) => projected > 0)).toHaveLength(BLOCKS);
  expect(result.fullness).toBeGreaterThan(0.95);
  expect(result.limitsOverUse).toBeGreaterThan(2);
  expect(result.matchRate).toBeGreaterThanOrEqual(0.9);
  expect(result.shareOfSeenThatWasProjected).toBeGreaterThanOrEqual(0.85);
});

test('the projection keeps to the limit on blobs that geth keeps to', async () => {
  const wallets = Array.from(
    { length: 24 },
    () => new Wallet({ chainId: CHAIN_ID, rpc: (...call) => geth.rpc(...call) }),
  );
  const chain = await startGeths(
    1,
    wallets.map(({ address }) => address),
  );
  const [geth] = chain.geths;
  await chain.mine(geth);
  const node = await startNode(geth);
  const withBlob = (wallet, index) =>
    wallet.send({ ...BLOB, maxFeePerGas: 100n * GWEI, maxPriorityFeePerGas: BigInt(index + 1) * GWEI });
  const counts = async () => (await query(node.url, '{ nextBlocks(count: 8) { txCount } }')).nextBlocks;
  for (const [index, wallet] of wallets.entries()) await withBlob(wallet, index);
  await expect.poll(async () => sum(await counts(), 'txCount')).toBe(wallets.length);
  await chain.mineFull(geth);
  await atHead(geth, node);

  const { max } = (await geth.rpc('eth_config')).current.blobSchedule;
  expect((await counts())[0].txCount).toBe(max);
  await chain.mineFull(geth);
  await atHead(geth, node);
  expect((await query(node.url, '{ blocks(first: 1) { txCount matchRate } }')).blocks).toEqual([
    { txCount: max, matchRate: 1 },
  ]);
});
