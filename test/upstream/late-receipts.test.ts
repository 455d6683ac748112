import { id, ZeroHash } from 'ethers';
import { describe, expect, test } from 'vitest';
import { lookUp } from '../../src/upstream/lookups.js';
import { rpcTx } from './fake-node.js';
import { NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

const REVERTS = { to: null, data: '0x60006000fd', gasLimit: 100_000 };
const NOTHING = () => ({ result: null });
const NO_RECEIPTS = { eth_getBlockReceipts: NOTHING, eth_getTransactionReceipt: NOTHING };

const rewriting = (change) => async (_, forward) => ({ result: change((await forward()).result) });
const misplaced = (receipt) => ({ ...receipt, blockHash: id('another block') });
const storyOf = (node, { hash }) =>
  node.events.filter(({ state }) => state.tx.hash === hash).map(({ kind, state }) => [kind, state.inclusion?.success]);

function mend(hooks) {
  for (const method of Object.keys(hooks)) delete hooks[method];
}

describe('receipts', () => {
  test.each([
    ['null', NO_RECEIPTS],
    ['an empty list', { ...NO_RECEIPTS, eth_getBlockReceipts: () => ({ result: [] }) }],
    [
      'of another block',
      { eth_getBlockReceipts: rewriting((all) => all.map(misplaced)), eth_getTransactionReceipt: rewriting(misplaced) },
    ],
  ])('that are %s at first are filled in with no event, and finality waits for them', async (_, faults) => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const txs = [await wallet.send(), await wallet.send(REVERTS)];
    const node = await watch(proxy.url, { confirmations: 1 });
    Object.assign(hooks, faults);
    await anvil.mine(3);
    await node.untilHead(3);
    await calls('eth_getBlockReceipts', 2);
    expect(node.pool.view.finalized).toBe(0);

    mend(hooks);
    await expect.poll(() => node.pool.view.finalized).toBe(3);
    expect(txs.map((tx) => storyOf(node, tx))).toEqual(
      [true, false].map((success) => [
        ['PENDING', undefined],
        ['CONFIRMED', null],
        ['FINALIZED', success],
      ]),
    );
    const { effectiveGasPrice } = await anvil.rpc('eth_getTransactionReceipt', txs[0].hash);
    expect(node.stateOf(txs[0]).inclusion).toMatchObject({
      gasUsed: 21_000,
      effectiveGasPrice: BigInt(effectiveGasPrice),
    });
    expect(node.warnings()).toEqual([]);
  });

  test('that a list leaves out are fetched one by one before the block is told', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const txs = [await wallet.send(), await wallet.send(REVERTS)];
    hooks.eth_getBlockReceipts = rewriting((all) => all.slice(0, 1));
    const node = await watch(proxy.url);
    await anvil.mine();
    await node.untilHead(1);
    expect(storyOf(node, txs[1]).at(-1)).toEqual(['CONFIRMED', false]);
    expect(proxy.counts.eth_getTransactionReceipt).toBe(1);
  });

  test('that follow their block by a moment are in CONFIRMED', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_getBlockReceipts = NOTHING;
    hooks.eth_getTransactionReceipt = () => mend(hooks) ?? NOTHING();
    await anvil.mine();
    await node.untilHead(1);
    expect(storyOf(node, tx).at(-1)).toEqual(['CONFIRMED', true]);
  });

  test('that come after the block has been told are used, and not asked for twice', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url, { confirmations: 1, timeout: 5_000 });
    hooks.eth_getBlockReceipts = async (_, forward) => {
      await node.until(tx, 'confirmed');
      return forward();
    };
    await anvil.mine();
    await expect.poll(() => storyOf(node, tx).at(-1)).toEqual(['FINALIZED', true]);
    expect(proxy.counts.eth_getBlockReceipts).toBe(1);
  });

  test('come for transactions that were never pending, also where each takes a call', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    hooks.eth_getBlockReceipts = () => NO_SUCH_METHOD;
    const txs = [];
    for (let i = 0; i < 30; i++) txs.push(await wallet.send());
    await anvil.mine();
    const node = await watch(proxy.url, { confirmations: 1 });
    await expect.poll(() => txs.map((tx) => storyOf(node, tx).at(-1))).toEqual(txs.map(() => ['FINALIZED', true]));
  });

  test('that stay away hold finality only for a while, are reported, and are still filled in', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url, { confirmations: 1, timeout: 1_000 });
    Object.assign(hooks, NO_RECEIPTS);
    await anvil.mine();
    await expect.poll(() => storyOf(node, tx).at(-1)).toEqual(['FINALIZED', null]);
    await expect.poll(node.problems).toContain('does not give all the receipts of block 1');
    await node.untilHealthy();

    mend(hooks);
    await expect.poll(() => node.stateOf(tx).inclusion.success).toBe(true);
    await expect.poll(node.problems).toBe('');
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED', 'FINALIZED']);
  });

  test('that history lacks are fetched when their block is brought back to be told as final', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    Object.assign(hooks, NO_RECEIPTS);
    const first = await watch(proxy.url);
    await anvil.mine();
    await first.untilHead(1);
    await first.upstream.stop();
    mend(hooks);

    const archive = { whenRoom: async () => {}, settledIn: async () => [{ state: first.stateOf(tx), evicted: false }] };
    const node = observe(proxy.url, { confirmations: 1, archive });
    node.pool.memory.beginRestore(first.pool.memory.blocks(), 0, [], Date.now());
    await node.start();
    await expect.poll(() => storyOf(node, tx)).toEqual([['FINALIZED', true]]);
  });

  test('that were waited for do not make final the blocks that a reorg has put in their place', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    const final = await anvil.mine(2).then(() => anvil.rpc('eth_getBlockByNumber', '0x2', false));
    await node.untilHead(2);
    Object.assign(hooks, NO_RECEIPTS);
    const awaited = await wallet.send();
    let tagged = '0x3';
    hooks.eth_getBlockByNumber = ({ method, params }, forward) =>
      params[0] === 'finalized' ? forward({ method, params: [tagged, false] }) : undefined;
    await anvil.mine();
    await expect.poll(() => node.pool.view.finalized).toBe(2);

    tagged = final.number;
    await anvil.rpc('anvil_reorg', 1, []);
    await anvil.mine();
    await node.untilHead(4);
    await anvil.mine();
    await node.untilHead(5);
    await calls('eth_getBlockByNumber');
    expect(node.pool.view.finalized).toBe(2);
    expect(node.kindsOf(tx)).toContain('FINALIZED');
    expect(node.kindsOf(awaited)).not.toContain('FINALIZED');
  });
});

describe('a transaction that is found by hash in a block that was skipped', () => {
  async function skipOver(options, faults) {
    const chain = await startChain();
    const { anvil, proxy, wallet, hooks } = chain;
    const tx = await wallet.send();
    const node = await watch(proxy.url, { maxCatchUp: 2, ...options });
    proxy.cut();
    await node.untilHealthy(false);
    await anvil.rpc('evm_setBlockGasLimit', '0x1400');
    await anvil.mine(6);
    await anvil.rpc('evm_setBlockGasLimit', '0x1c9c380');
    await anvil.mine(6);
    Object.assign(hooks, faults);
    proxy.restore();
    return { ...chain, node, tx };
  }

  test("gets its receipt and its block's time when they can be had", async () => {
    const { anvil, hooks, node, tx } = await skipOver({}, { ...NO_RECEIPTS, eth_getBlockByHash: NOTHING });
    await node.until(tx, 'confirmed');
    expect(node.stateOf(tx).inclusion).toMatchObject({ blockNumber: 7, time: null, success: null });
    mend(hooks);
    const time = 1000 * Number((await anvil.rpc('eth_getBlockByNumber', '0x7', false)).timestamp);
    await expect.poll(() => node.stateOf(tx).inclusion).toMatchObject({ time, success: true, gasUsed: 21_000 });
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('is not told as final before a late receipt', async () => {
    const { hooks, calls, node, tx } = await skipOver({ confirmations: 1 }, NO_RECEIPTS);
    await calls('eth_getTransactionReceipt', 2);
    mend(hooks);
    await expect.poll(() => storyOf(node, tx).at(-1)).toEqual(['FINALIZED', true]);
  });
});

test.each([
  ['a zero blockHash', { blockHash: ZeroHash }, 'pooled'],
  ['a zero blockHash and block 0', { blockHash: ZeroHash, blockNumber: '0x0', transactionIndex: '0x0' }, 'pooled'],
  ['the number of the block being built', { blockNumber: '0xb', transactionIndex: '0x0' }, 'pooled'],
  ["a past block's number and no hash", { blockNumber: '0xa', transactionIndex: '0x0' }, 'error'],
  [
    "a past block's number and a zero hash",
    { blockHash: ZeroHash, blockNumber: '0xa', transactionIndex: '0x0' },
    'error',
  ],
  ['a blockHash and no number', { blockHash: id('block') }, 'error'],
])('a look-up at block 10 that gives %s', async (_, place, found) => {
  const tx = { ...rpcTx('alice'), ...place };
  const asker = { rpc: { batch: async () => [tx] }, chainId: 31337n, pool: { view: { head: { number: 10 } } } };
  expect(await lookUp(asker, [tx.hash])).toMatchObject([{ found }]);
});
