import { toQuantity } from 'ethers';
import { describe, expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { mainnetNextBaseFee, readHeader } from '../../src/upstream/chain/headers.js';
import { dataDir, readData } from '../support/shared-data.js';
import { emptyBlock, FakeNode, rpcTx } from './fake-node.js';
import { failure, NO_SUCH_METHOD, sendAuthorization, startChain, watch } from './harness.js';

const numbersOf = (blocks) => blocks.map(({ number }) => number);
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const latestHash = async (anvil) => (await anvil.rpc('eth_getBlockByNumber', 'latest', false)).hash;
const untilLevel = async (node, anvil) => expect.poll(() => node.pool.view.head?.hash).toBe(await latestHash(anvil));

// Two anvils that start within one second have the same first block.
const AN_HOUR_AGO = { args: ['--timestamp', String(Math.floor(Date.now() / 1000) - 3600)] };

/** Runs `change` while the node cannot see the chain. */
async function unseen(node, proxy, change) {
  proxy.cut();
  await node.untilHealthy(false);
  await change();
  proxy.restore();
}

describe('following the chain', () => {
  test('applies every block once and in order, whatever heads are announced', async () => {
    const { anvil, proxy } = await startChain();
    const node = await watch(proxy.url, { wsUrl: proxy.wsUrl });
    const heads = [];
    proxy.onNotification = (_, head) => [undefined, head, heads[0], 'nonsense'][heads.push(head) % 4];
    await anvil.mine(12);
    await node.untilHead(12);
    expect(numbersOf(node.blocks)).toEqual(range(0, 12));
  });

  test('catches up on the blocks of an outage, which is logged once', async () => {
    const { anvil, proxy, wallet } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    await unseen(node, proxy, () => anvil.mine(20));
    await node.untilHead(20);
    expect(numbersOf(node.blocks)).toEqual(range(0, 20));
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
    expect(node.warnings()).toEqual([expect.stringContaining('does not answer')]);
  });

  test('skips the oldest blocks of a very long outage, and finds their transactions by hash', async () => {
    const fake = await FakeNode.start();
    const tx = rpcTx('alice');
    fake.pending = [tx];
    const node = await watch(fake.url, { maxCatchUp: 50 });
    const block = emptyBlock(10);
    block.transactions = [{ ...tx, blockNumber: block.number, blockHash: block.hash, transactionIndex: '0x0' }];
    for (const number of range(2, 100)) fake.mine(number === 10 ? block : emptyBlock(number));
    await node.untilHead(100);
    await node.until(tx, 'confirmed');
    expect(numbersOf(node.blocks)).not.toContain(10);
    expect(node.stateOf(tx).inclusion).toMatchObject({ blockNumber: 10 });
    expect(node.kindsOf(tx)).not.toContain('DROPPED');
    expect(node.gaps).toEqual([50]);
    expect(node.problems()).toMatch(/Blocks \d+ to 50 were skipped/);
  });

  test('makes up no verdict for what a skipped block mined, if the Ethereum node has no index that far back', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url, { maxCatchUp: 5 });
    await node.until(tx, 'pending');
    hooks.eth_getTransactionByHash = () => ({ result: null });
    await unseen(node, proxy, async () => {
      await anvil.rpc('anvil_dropTransaction', tx.hash);
      await anvil.mine(10);
      await anvil.rpc('eth_sendRawTransaction', tx.raw);
      await anvil.mine(10);
    });
    await expect.poll(() => node.kindsOf(tx)).toHaveLength(2);
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'EVICTED']);
  });

  test('takes no block that it cannot read whole, and says so', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_getBlockByNumber = ({ method, params }, forward) => forward({ method, params: [params[0], false] });
    await anvil.mine();
    await expect.poll(node.problems).toBe('Blocks cannot be read: a block has only hashes');
    delete hooks.eth_getBlockByNumber;
    await node.until(tx, 'confirmed');
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test.each([1, 40])('un-confirms after a reorg of depth %i, and confirms again', async (depth) => {
    const { anvil, proxy, wallet } = await startChain();
    const kept = await wallet.send();
    const node = await watch(proxy.url);
    await anvil.mine();
    const tx = await wallet.send();
    await node.until(tx, 'pending');
    await anvil.mine(depth);
    await node.untilHead(1 + depth);
    const orphaned = node.stateOf(tx).inclusion;
    await unseen(node, proxy, async () => {
      await anvil.rpc('anvil_reorg', depth, []);
      await anvil.rpc('eth_sendRawTransaction', tx.raw);
      await anvil.mine();
    });
    await untilLevel(node, anvil);

    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED', 'REORGED', 'PENDING', 'CONFIRMED']);
    expect([orphaned.blockNumber, node.stateOf(tx).inclusion.blockNumber]).toEqual([2, 2 + depth]);
    expect(node.kindsOf(kept)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('follows a reorg deeper than its memory', async () => {
    const { anvil, proxy, wallet } = await startChain();
    await wallet.send();
    await anvil.mine(5);
    const node = await watch(proxy.url);
    const tx = await wallet.send();
    await anvil.mine();
    await node.until(tx, 'confirmed');
    await unseen(node, proxy, () => anvil.rpc('anvil_reorg', 6, []));
    await untilLevel(node, anvil);
    expect(node.kindsOf(tx)).toContain('REORGED');
    await node.untilHealthy();
  });

  test('does not take a lagging server for a reorg', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    await anvil.mine();
    await node.until(tx, 'confirmed');
    let polls = 0;
    hooks.eth_getBlockByNumber = ({ method, params }, forward) =>
      params[0] === 'latest' && polls++ % 2 === 0 ? forward({ method, params: ['0x0', false] }) : undefined;
    await calls('eth_getBlockByNumber', 8);
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('takes no block back for one odd reply', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    await anvil.mine();
    await node.until(tx, 'confirmed');
    hooks.eth_getBlockByNumber = async (_, forward) => {
      delete hooks.eth_getBlockByNumber;
      return { result: { ...(await forward()).result, hash: `0x${'ab'.repeat(32)}` } };
    };
    await calls('eth_getBlockByNumber', 8);
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('takes no block back for a head that stays down, but does once another block has its place', async () => {
    const { anvil, proxy, wallet, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url, { confirmations: 2, pollingPeriod: 5 });
    await anvil.mine(3);
    await expect.poll(() => node.pool.view.finalized).toBe(2);
    await anvil.rpc('anvil_rollback', 3);
    await calls('eth_getBlockByNumber', 60);
    expect(node.upstream.status()).toMatchObject({ healthy: false, problems: [expect.stringContaining('gone down')] });
    expect(node.kindsOf(tx)).not.toContain('REORGED');

    await anvil.mine();
    await node.untilHead(1);
    expect(node.kindsOf(tx)).toContain('REORGED');
    await node.untilHealthy();
    expect(node.problems()).toMatch(/Blocks 1 to 2 were told as final, and have been replaced/);
  });

  test('reads back to the finalized block, and tells only the finality of what was mined before it began', async () => {
    const { anvil, proxy, wallet } = await startChain();
    const txs = [];
    for (let block = 1; block <= 3; block++) {
      txs.push(await wallet.send());
      await anvil.mine();
    }
    const node = await watch(proxy.url, { confirmations: 3 });
    await anvil.mine(2);
    await expect.poll(() => txs.map(node.kindsOf)).toEqual([[], ['FINALIZED'], ['CONFIRMED', 'FINALIZED']]);
    expect(node.gaps).toEqual([]);
  });

  test('starts at the head if the earlier blocks are not to be had', async () => {
    const { anvil, proxy, hooks } = await startChain();
    await anvil.mine(5);
    hooks.eth_getBlockByNumber = ({ params }) => (Number(params[0]) < 5 ? failure(-32000, 'pruned') : undefined);
    const node = await watch(proxy.url);
    expect(numbersOf(node.blocks)).toEqual([5]);
  });

  test('does not follow a head down into the distant past, where a node that syncs afresh is', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url, { pollingPeriod: 5 });
    await anvil.rpc('evm_increaseTime', 3_600);
    await anvil.mine();
    await node.until(tx, 'confirmed');
    hooks.eth_getBlockByNumber = ({ method }, forward) => forward({ method, params: ['0x0', false] });
    await calls('eth_getBlockByNumber', 50);
    expect(node.upstream.status()).toMatchObject({ healthy: false, problems: [expect.stringContaining('gone down')] });
    delete hooks.eth_getBlockByNumber;
    await node.untilHealthy();
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('starts over on a reset chain, where used nonces are free again', async () => {
    const { anvil, proxy, wallet } = await startChain(AN_HOUR_AGO);
    await anvil.mine(5);
    const node = await watch(proxy.url, { confirmations: 1 });
    const old = await wallet.send();
    await anvil.mine();
    await node.until(old, 'confirmed');

    await anvil.stop();
    const fresh = await startChain({ port: anvil.port });
    await fresh.anvil.rpc('anvil_setBalance', wallet.address, toQuantity(10n ** 18n));
    await untilLevel(node, fresh.anvil);
    const tx = await wallet.send({ nonce: 0, value: 2n });
    await node.until(tx, 'pending');
    await fresh.anvil.mine();
    await node.until(tx, 'confirmed');
    await expect.poll(() => node.pool.view.finalized).toBe(1);
  });

  test('takes a reset chain with the same first block for a lagging node, until it has a block of its own', async () => {
    const { anvil, proxy, wallet } = await startChain(AN_HOUR_AGO);
    const node = await watch(proxy.url, { confirmations: 1 });
    const old = await wallet.send();
    await anvil.mine(3);
    await node.until(old, 'confirmed');
    await node.untilHead(3);

    await anvil.stop();
    const fresh = await startChain({ ...AN_HOUR_AGO, port: anvil.port });
    await expect.poll(() => node.warnings().join()).toContain('has gone down from 3 to 0');
    expect(node.pool.view.head.number).toBe(3);
    await fresh.anvil.mine();
    await untilLevel(node, fresh.anvil);
    expect(node.kindsOf(old)).toContain('REORGED');
  });

  test('drops a transaction whose nonce an EIP-7702 authorization has used', async () => {
    const { anvil, proxy, wallet } = await startChain();
    const node = await watch(proxy.url);
    const stuck = await wallet.send({ gasLimit: 29_990_000, maxPriorityFeePerGas: 1n, maxFeePerGas: 2n * 10n ** 9n });
    await node.until(stuck, 'pending');
    const setCode = await sendAuthorization(await fundedWallet(anvil), wallet, anvil.chainId);
    await anvil.mine();

    await node.until(stuck, 'dropped');
    expect(node.stateOf(stuck).dropReason).toBe('NONCE_USED');
    expect(node.stateOf(setCode)).toMatchObject({ status: 'confirmed', tx: { type: 4 } });
    expect(node.blocks.at(-1).touched).toEqual([wallet.address]);
  });

  test('keeps the rest of a block when one transaction is unreadable, and looks at its sender', async () => {
    const fake = await FakeNode.start();
    const node = await watch(fake.url);
    const [bad, good] = [{ ...rpcTx('bad'), value: 'much' }, rpcTx('good')];
    fake.mine({ ...emptyBlock(2), transactions: [bad, good] });
    await node.untilHead(2);
    expect(node.blocks.at(-1)).toMatchObject({
      txs: [{ tx: { hash: good.hash }, inclusion: { index: 1 } }],
      touched: [bad.from],
    });
    expect(node.upstream.status().unreadable).toBe(1);
  });
});

describe('receipts', () => {
  const REVERTS = { to: null, data: '0x60006000fd', gasLimit: 100_000 };

  test.each([
    ['by the block', {}, [true, false]],
    ['one by one', { eth_getBlockReceipts: () => NO_SUCH_METHOD }, [true, false]],
    [
      'or are done without',
      { eth_getBlockReceipts: () => ({ result: null }), eth_getTransactionReceipt: () => failure(-32000, 'pruned') },
      [null, null],
    ],
  ])('come %s', async (_, faults, successes) => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    Object.assign(hooks, faults);
    const txs = [await wallet.send(), await wallet.send(REVERTS)];
    const node = await watch(proxy.url);
    await anvil.mine();
    await node.untilHead(1);
    expect(txs.map((tx) => node.stateOf(tx).inclusion.success)).toEqual(successes);
  });

  test('that never come hold up neither the verdict nor the next blocks', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    hooks.eth_getBlockReceipts = () => new Promise(() => {});
    const node = await watch(proxy.url, { timeout: 2_500 });
    const tx = await wallet.send();
    await anvil.mine(2);
    await node.untilHead(2);
    expect(node.stateOf(tx).inclusion).toMatchObject({ blockNumber: 1, success: null });
  });
});

describe('finality', () => {
  const noTag = ({ params }) => (params[0] === 'finalized' ? failure(-32602, 'invalid block tag') : undefined);

  test.each([
    ['follows the finalized tag', {}, undefined, 66],
    ['counts Confirmations if that is set', { confirmations: 3 }, undefined, 68],
    ['counts 64 confirmations where there is no tag', {}, noTag, 7],
  ])('%s', async (_, options, hook, finalized) => {
    const { anvil, proxy, hooks } = await startChain({ args: ['--slots-in-an-epoch', '2'] });
    hooks.eth_getBlockByNumber = hook;
    await anvil.rpc('anvil_mine', 69);
    const node = await watch(proxy.url, options);
    await anvil.mine();
    await expect.poll(() => node.pool.view.finalized).toBe(finalized);
  });

  test('does not count blocks on a chain that has stopped finalizing', async () => {
    const { anvil, proxy, hooks } = await startChain();
    const node = await watch(proxy.url);
    hooks.eth_getBlockByNumber = noTag;
    await anvil.rpc('anvil_mine', 70);
    await node.untilHead(70);
    await anvil.mine();
    await node.untilHead(71);
    expect(node.pool.view.finalized).toBe(0);
  });
});

describe('the next base fee', () => {
  test.each([
    ['by eth_feeHistory', undefined],
    ["by mainnet's rule", () => NO_SUCH_METHOD],
  ])('is what the next block has, %s', async (_, hook) => {
    const { anvil, proxy, wallet, hooks } = await startChain({ args: ['--gas-limit', '50000'] });
    hooks.eth_feeHistory = hook;
    await anvil.mine();
    const node = await watch(proxy.url);
    for (const count of [2, 0, 1, 2]) {
      for (let i = 0; i < count; i++) await wallet.send();
      await anvil.mine();
      // anvil's fee history is right only for its newest block.
      await untilLevel(node, anvil);
    }
    const { blocks } = node;
    expect(blocks.slice(0, -1).map((block) => block.nextBaseFee)).toEqual(
      blocks.slice(1).map((block) => block.baseFee),
    );
  });

  test("is the Ethereum node's word on a chain with other parameters", async () => {
    const { proxy, hooks } = await startChain();
    hooks.eth_feeHistory = () => ({ result: { baseFeePerGas: [toQuantity(10 ** 9), '0x7'] } });
    const node = await watch(proxy.url);
    expect(node.pool.view.head.nextBaseFee).toBe(7n);
  });
});

describe.skipIf(dataDir === undefined)('recorded blocks', () => {
  test("mainnet's rule gives each next block's base fee", () => {
    const headers = range(22431080, 22431090).map((n) => readHeader(JSON.parse(readData(`mainnet-blocks/${n}.json`))));
    expect(headers.slice(0, -1).map(mainnetNextBaseFee)).toEqual(headers.slice(1).map(({ baseFee }) => baseFee));
  });

  test.each([
    ['other-chains/arbitrum-sepolia-185232421.rpc-test.json', 421614],
    ['other-chains/rise-8138510.json', 4153],
    ['mainnet-blocks/1150000.json', 1],
  ])('%s is read whole, with its unsigned and unknown types', async (file, chainId) => {
    const json = JSON.parse(readData(file));
    const block = json[0]?.response.result ?? json;
    const fake = await FakeNode.start(chainId);
    fake.blocks = [emptyBlock(Number(block.number) - 1, block.parentHash)];
    const node = await watch(fake.url);
    fake.mine(block);
    await node.untilHead(Number(block.number));
    expect(node.blocks.at(-1).txs.map(({ tx }) => tx.hash)).toEqual(block.transactions.map(({ hash }) => hash));
    expect(node.upstream.status()).toMatchObject({ healthy: true, unreadable: 0 });
  });
});
