import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { toQuantity } from 'ethers';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Child, NodeProcess, rpcAt, Wallet } from '../../scripts/devnet/index.js';
import { errorOf } from '../api/clients.js';
import { outcomeOf } from '../node/support.js';
import { query } from '../support/graphql-client.js';
import { DEARER, PROMPT } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';
import { watch } from '../upstream/harness.js';

const MODULES = fileURLToPath(new URL('../../.cache/hardhat/node_modules', import.meta.url));
const REVERTS = { to: null, data: '0x60006000fd', gasLimit: 100_000 };

const project = mkdtempSync(join(tmpdir(), 'mempool-mesh-hardhat-'));
const hardhat = { chainId: 31337 };
const mine = () => hardhat.rpc('evm_mine');

async function fundedWallet() {
  const wallet = new Wallet(hardhat);
  await hardhat.rpc('hardhat_setBalance', wallet.address, toQuantity(10n ** 20n));
  return wallet;
}

beforeAll(async () => {
  // With no contracts it fetches no compiler, and in an empty home it finds no consent to telemetry.
  writeFileSync(join(project, 'hardhat.config.js'), 'module.exports = {};');
  symlinkSync(MODULES, join(project, 'node_modules'));
  const env = { HOME: project, CI: 'true', HARDHAT_DISABLE_TELEMETRY_PROMPT: 'true' };
  const args = [join(MODULES, '.bin/hardhat'), 'node', '--hostname', '127.0.0.1', '--port', '0'];
  hardhat.process = new Child('hardhat', process.execPath, args, { cwd: project, env });
  const address = await hardhat.process.waitFor((line) => /server at http:\/\/(127\.0\.0\.1:\d+)/.exec(line)?.[1]);
  hardhat.url = `http://${address}`;
  hardhat.wsUrl = `ws://${address}`;
  hardhat.rpc = rpcAt(hardhat.url);
});

beforeEach(async () => {
  await hardhat.rpc('evm_setAutomine', false);
});

afterAll(async () => {
  await hardhat.process?.kill();
  rmSync(project, { recursive: true, force: true });
});

describe.each([
  ['a WebSocket', () => watch(hardhat.url, { wsUrl: hardhat.wsUrl })],
  ['a filter', () => watch(hardhat.url)],
])('Hardhat, with %s as the feed', (_, watchHardhat) => {
  test('shows transactions pending, replaced and mined, with their receipts', async () => {
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const [slow, reverting] = [await wallet.send(), await wallet.send(REVERTS)];
    await node.until(slow, 'pending');
    await node.until(reverting, 'pending');
    const fast = await wallet.send({ nonce: slow.nonce, ...DEARER });
    await node.until(fast, 'pending');
    await mine();
    await node.until(fast, 'confirmed');

    expect(node.kindsOf(slow)).toEqual(['PENDING', 'REPLACED', 'DROPPED']);
    expect(node.stateOf(slow)).toMatchObject({ dropReason: 'REPLACED', replacedBy: { hash: fast.hash } });
    const { blockHash, effectiveGasPrice } = await hardhat.rpc('eth_getTransactionReceipt', fast.hash);
    expect(node.stateOf(fast)).toMatchObject({
      tx: { raw: expect.any(String) },
      inclusion: { blockHash, success: true, gasUsed: 21_000, effectiveGasPrice: BigInt(effectiveGasPrice) },
    });
    expect(node.stateOf(reverting).inclusion).toMatchObject({ blockHash, success: false });
    await mine();
    await node.untilHead(Number(await hardhat.rpc('eth_blockNumber')));
    expect(node.blocks.at(-2).nextBaseFee).toBe(node.blocks.at(-1).baseFee);
    expect(node.warnings()).toEqual([expect.stringContaining('txpool_content')]);
  });

  test('shows a transaction queued until its gap is filled', async () => {
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const gapped = await wallet.send({ nonce: 1 });
    await node.until(gapped, 'queued');
    await wallet.send({ nonce: 0 });
    await node.until(gapped, 'pending');
    await mine();
    await expect.poll(() => node.kindsOf(gapped)).toEqual(['QUEUED', 'PENDING', 'CONFIRMED', 'FINALIZED']);
  });

  test('tells of a dropped transaction, and of its return', async () => {
    const node = await watchHardhat();
    const [tx, kept] = [await (await fundedWallet()).send(), await (await fundedWallet()).send()];
    await node.until(tx, 'pending');
    await hardhat.rpc('hardhat_dropTransaction', tx.hash);
    await node.until(tx, 'dropped');
    expect(node.stateOf(tx).dropReason).toBe('DISCARDED');

    await hardhat.rpc('eth_sendRawTransaction', tx.raw);
    await node.until(tx, 'pending');
    expect(node.kindsOf(kept)).toEqual(['PENDING']);
    await mine();
    await node.until(tx, 'confirmed');
  });

  test('confirms with its receipt each transaction that is mined as it is sent', async () => {
    await hardhat.rpc('evm_setAutomine', true);
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const txs = [];
    for (let type = 0; type < 9; type++) txs.push(await wallet.send({ type: type % 3 }));
    await expect.poll(() => txs.map((tx) => node.stateOf(tx)?.final)).toEqual(txs.map(() => true));

    const events = node.events.filter(({ kind, state }) => kind === 'CONFIRMED' && state.tx.from === wallet.address);
    expect(events.map(({ state }) => [state.tx.hash, state.inclusion.success])).toEqual(
      txs.map(({ hash }) => [hash, true]),
    );
  });

  test('takes a block back after evm_revert, once another has its place', async () => {
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const snapshot = await hardhat.rpc('evm_snapshot');
    const undone = await wallet.send();
    await node.until(undone, 'pending');
    await mine();
    await expect.poll(() => node.stateOf(undone).final).toBe(true);

    await hardhat.rpc('evm_revert', snapshot);
    await node.untilHealthy(false);
    expect(node.statusOf(undone)).toBe('confirmed');
    const rival = await wallet.send({ nonce: undone.nonce, value: 2n });
    await mine();
    await node.until(rival, 'confirmed');
    await node.until(undone, 'dropped');
    expect(node.kindsOf(undone)).toContain('REORGED');
    expect(node.stateOf(undone)).toMatchObject({ dropReason: 'REPLACED', replacedBy: { hash: rival.hash } });
    await node.untilHealthy();
  });

  test('follows many blocks that are mined at once', async () => {
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const before = await wallet.send();
    await hardhat.rpc('hardhat_mine', toQuantity(20));
    const after = await wallet.send();
    await mine();
    await node.until(after, 'confirmed');
    expect(node.kindsOf(before)).not.toContain('REORGED');
    expect(node.stateOf(before).inclusion.success).toBe(true);
    expect(node.gaps).toEqual([]);
  });

  test.each([20, 200])('takes a block back for %i that are mined at once in its place', async (count) => {
    const node = await watchHardhat();
    const wallet = await fundedWallet();
    const snapshot = await hardhat.rpc('evm_snapshot');
    const undone = await wallet.send();
    await mine();
    await node.until(undone, 'confirmed');
    await hardhat.rpc('evm_revert', snapshot);
    await hardhat.rpc('hardhat_mine', toQuantity(count));
    await node.untilHead(Number(await hardhat.rpc('eth_blockNumber')));
    await node.until(undone, 'dropped');
    expect(node.gaps).toEqual([]);
  });
});

test("a node process tells a subscriber a transaction's whole life on Hardhat", async () => {
  const node = await NodeProcess.start({ ...PROMPT, RPCUrl: hardhat.url, WSUrl: hardhat.wsUrl });
  onTestFinished(() => node.stop());
  const audience = await Audience.follow([node]);
  const tx = await (await fundedWallet()).send();
  await audience.told(tx, 'PENDING');
  const simulation = `{ simulate(hash: "${tx.hash}") { success } }`;
  expect(await errorOf(node.url, simulation)).toMatch(/^UNSUPPORTED: the Ethereum node does not offer eth_simulateV1/);
  const waiting = query(node.url, `{ waitForTx(hash: "${tx.hash}", final: true) { inclusion { success gasUsed } } }`);
  await mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
  expect(await waiting).toEqual({ waitForTx: { inclusion: { success: true, gasUsed: '21000' } } });
});

test.each([
  ['a WebSocket', () => ['--ws-url', hardhat.wsUrl], /^ok +.*newPendingTransactions/m],
  ['a filter', () => [], /^ok +A pending filter/m],
])('check passes Hardhat with %s, and says what it lacks', async (_, flags, feed) => {
  const { code, output } = await outcomeOf(['check', '--rpc-url', hardhat.url, ...flags()]);
  expect(output).toMatch(feed);
  expect(output).toMatch(/^warning txpool_content/m);
  expect(output).toMatch(/^warning The `simulate` query.*eth_simulateV1/m);
  expect(code).toBe(0);
});
