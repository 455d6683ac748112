import { readdirSync } from 'node:fs';
import { id, toQuantity, ZeroAddress, ZeroHash } from 'ethers';
import { describe, expect, test } from 'vitest';
import { bytesOf, txFromRpc } from '../../src/tx/index.js';
import { transactionsRootOf } from '../../src/upstream/chain/transactions-root.js';
import { dataDir, readData } from '../support/shared-data.js';
import { emptyBlock, FakeNode, rpcTx } from './fake-node.js';
import { failure, NO_SUCH_METHOD, startChain, watch } from './harness.js';

const OTHER_HASH = id('another block');
const withoutLast = (list) => list.slice(0, -1);
const withoutSecond = (list) => list.toSpliced(1, 1);
const rewriting = (change) => async (_, forward) => ({ result: change((await forward()).result) });

/** Changes the list in each block that is asked for with its bodies, or in every block. */
const listing =
  (change, { always = false } = {}) =>
  ({ params }, forward) =>
    params[1] || always
      ? rewriting((block) => block && { ...block, transactions: change(block.transactions) })(null, forward)
      : undefined;

const NO_RECEIPTS = { eth_getBlockReceipts: () => NO_SUCH_METHOD, eth_getTransactionReceipt: () => ({ result: null }) };
const NO_COUNT = { eth_getBlockTransactionCountByHash: () => NO_SUCH_METHOD };

describe('a block that contradicts itself', () => {
  const onlyBodies = (change) => ({ eth_getBlockByNumber: listing(change) });
  const everyList = (change) => ({ eth_getBlockByNumber: listing(change, { always: true }) });

  test.each([
    ['is empty', { ...everyList(() => []), ...NO_COUNT }, 'lists no transactions'],
    ['has a null', onlyBodies((txs) => txs.with(1, null)), 'has a hole'],
    ['has a repeat', onlyBodies((txs) => txs.with(2, txs[1])), 'twice'],
    ['names another hash', onlyBodies((txs) => txs.with(0, { ...txs[0], blockHash: OTHER_HASH })), 'another block'],
    ['names another number', onlyBodies((txs) => txs.with(0, { ...txs[0], blockNumber: '0x9' })), 'another block'],
    ['is shorter than its receipts', { ...everyList(withoutLast), ...NO_COUNT }, 'has receipts of'],
    ['is shorter than its hashes', { ...onlyBodies(withoutLast), ...NO_RECEIPTS, ...NO_COUNT }, 'knows of'],
    ['is shorter than its count', { ...everyList(withoutSecond), ...NO_RECEIPTS }, 'knows of'],
  ])('is not applied while its list %s', async (_, faults, reason) => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const txs = [await wallet.send(), await wallet.send(), await wallet.send()];
    const node = await watch(proxy.url);
    Object.assign(hooks, faults);
    await anvil.mine();
    await expect.poll(node.problems).toMatch(new RegExp(`block 1 contradicts itself: .*${reason}`));
    expect(node.pool.view.head.number).toBe(0);
    expect(node.upstream.status().healthy).toBe(false);

    delete hooks.eth_getBlockByNumber;
    await node.untilHead(1);
    expect(txs.map(node.kindsOf)).toEqual(txs.map(() => ['PENDING', 'CONFIRMED']));
  });

  test("is found out by its root alone, on a chain that has been seen to make roots by Ethereum's rule", async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const node = await watch(proxy.url);
    await wallet.send();
    await anvil.mine();
    await node.untilHead(1);
    Object.assign(hooks, everyList(withoutLast), NO_RECEIPTS, NO_COUNT);
    await wallet.send({ gasLimit: 100_000 });
    await wallet.send();
    await anvil.mine();
    await expect.poll(node.problems).toMatch(/block 2 contradicts itself: .*transactionsRoot/);
    expect(node.pool.view.head.number).toBe(1);
  });

  test('is asked for again, and one odd reply is no problem', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const txs = [await wallet.send(), await wallet.send(), await wallet.send()];
    const node = await watch(proxy.url);
    const cut = listing(withoutSecond, { always: true });
    let readings = 0;
    Object.assign(hooks, NO_RECEIPTS, NO_COUNT);
    hooks.eth_getBlockByNumber = (call, forward) => {
      if (call.params[1]) readings++;
      return readings === 1 ? cut(call, forward) : undefined;
    };
    await anvil.mine();
    await node.untilHead(1);
    expect(node.blocks.at(-1).txs.map(({ tx }) => tx.hash)).toEqual(txs.map(({ hash }) => hash));
    expect(node.warnings()).toEqual([]);
  });
});

test('a block of another number is not taken for the one asked for', async () => {
  const { anvil, proxy, hooks } = await startChain();
  const node = await watch(proxy.url);
  hooks.eth_getBlockByNumber = ({ method, params }, forward) =>
    params[1] ? forward({ method, params: ['0x0', true] }) : undefined;
  await anvil.mine();
  await expect.poll(node.problems).toContain('not the block asked for');
});

test('a fee history of another block is not believed', async () => {
  const { proxy, hooks } = await startChain();
  hooks.eth_feeHistory = () => ({ result: { oldestBlock: '0x5', baseFeePerGas: [toQuantity(10 ** 9), '0x7'] } });
  const node = await watch(proxy.url);
  expect(node.pool.view.head.nextBaseFee).toBe(875_000_000n);
});

test('an ordinary block costs no call for its checks', async () => {
  const { anvil, proxy, wallet, hooks } = await startChain();
  const node = await watch(proxy.url);
  for (const number of [1, 2]) {
    await wallet.send();
    await anvil.mine();
    await node.untilHead(number);
    hooks.eth_getBlockReceipts = () => failure(-32000, 'not yet');
    hooks.eth_getTransactionReceipt = () => ({ result: null });
  }
  expect(proxy.counts.eth_getBlockTransactionCountByHash).toBeUndefined();
});

describe('an honest chain with rules of its own is followed', () => {
  const unsigned = { from: ZeroAddress, to: ZeroAddress, nonce: '0x0', gas: '0x0', gasPrice: '0x0', value: '0x0' };
  const stateSync = { ...unsigned, hash: id('state sync'), type: '0x0', input: '0x', v: '0x0', r: '0x0', s: '0x0' };

  test.each([
    ['gas that no transaction used', (block) => ({ ...block, gasUsed: toQuantity(10 ** 6) })],
    ['roots of another kind', (block) => ({ ...block, transactionsRoot: OTHER_HASH })],
    [
      'both, except for the root of an empty block',
      (block) => ({
        ...block,
        gasUsed: toQuantity(10 ** 6),
        transactionsRoot: block.transactions.length > 0 ? OTHER_HASH : block.transactionsRoot,
      }),
    ],
    ['no roots', (block) => ({ ...block, transactionsRoot: ZeroHash })],
    [
      'gaps in its indexes',
      (block) => ({
        ...block,
        transactions: block.transactions.map((tx, i) => ({ ...tx, transactionIndex: toQuantity(2 * i + 1) })),
      }),
    ],
    [
      'a transaction appended that neither root nor gas counts',
      (block) => ({ ...block, transactions: [...block.transactions, { ...stateSync, blockHash: ZeroHash }] }),
    ],
  ])('with %s', async (_, change) => {
    const fake = await FakeNode.start();
    const node = await watch(fake.url);
    const txs = [rpcTx('alice'), rpcTx('bob')];
    for (const [i, transactions] of [[txs[0]], [], [txs[1]]].entries()) {
      const transactionsRoot = transactionsRootOf(transactions.map((tx) => bytesOf(txFromRpc(tx, 31337n))));
      const gasUsed = toQuantity(21_000 * transactions.length);
      fake.mine(change({ ...emptyBlock(2 + i), transactions, transactionsRoot, gasUsed }));
      await node.untilHead(2 + i);
    }
    expect(txs.map(node.statusOf)).toEqual(['confirmed', 'confirmed']);
    expect(node.warnings()).toEqual([]);
  });
});

test.skipIf(dataDir === undefined)('the roots of recorded mainnet blocks come out as their headers have them', () => {
  const blocks = readdirSync(`${dataDir}/mainnet-blocks`).map((file) => JSON.parse(readData(`mainnet-blocks/${file}`)));
  const rootOf = ({ transactions }) => transactionsRootOf(transactions.map((tx) => bytesOf(txFromRpc(tx, 1n))));
  expect(blocks.length).toBeGreaterThan(0);
  expect(blocks.map(rootOf)).toEqual(blocks.map(({ transactionsRoot }) => transactionsRoot));
});
