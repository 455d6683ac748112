import { getBytes } from 'ethers';
import { describe, expect, test } from 'vitest';
import { Wallet } from '../../scripts/devnet/index.js';
import { txFromBytes } from '../../src/tx/index.js';
import { UpstreamError } from '../../src/upstream/index.js';
import { failure, startChain, watch } from './harness.js';

const INDEXING = failure(-32000, 'transaction indexing is in progress');
const SYNCING = { result: { currentBlock: '0x10', highestBlock: '0x100' } };

function hearFromPeer({ pool }, ...signed) {
  const txs = signed.map(({ raw }) => txFromBytes(getBytes(raw), 31337n));
  const now = Date.now();
  const holdings = txs.map((tx) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: now, tx }));
  pool.hold('peer', holdings, now);
}

describe('a drop', () => {
  test.each([
    ['an error', INDEXING],
    ['a reply without a result', {}],
    ['another transaction', { result: { hash: `0x${'1'.repeat(64)}` } }],
  ])('is not declared while the look-up gives %s', async (_, reply) => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_getTransactionByHash = () => reply;
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await calls('eth_getTransactionByHash', 1);
    await calls('eth_chainId', 5);
    expect(node.statusOf(tx)).toBe('pending');
  });

  test('that cannot be checked is reported, and declared once it can', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const txs = [await wallet.send(), await wallet.send(), await wallet.send()].reverse();
    const node = await watch(proxy.url);
    hooks.eth_getTransactionByHash = () => INDEXING;
    for (const { hash } of txs) {
      const asked = proxy.counts.eth_getTransactionByHash ?? 0;
      await anvil.rpc('anvil_dropTransaction', hash);
      await expect.poll(() => proxy.counts.eth_getTransactionByHash ?? 0).toBeGreaterThan(asked);
    }
    await expect.poll(node.problems).toMatch(/^No transaction can be called dropped: .*indexing/);
    delete hooks.eth_getTransactionByHash;
    await node.until(txs[0], 'dropped');
    await expect.poll(node.problems).toBe('');
  });

  test('is not declared of what the Ethereum node still knows by hash', async () => {
    const { proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.txpool_content = () => ({ result: { pending: {}, queued: {} } });
    await expect.poll(() => node.holdingChanges.map(({ kind }) => kind)).toEqual(['held', 'left', 'held']);
    expect(node.kindsOf(tx)).toEqual(['PENDING']);
  });

  test('is not declared of a transaction that is mined but not yet indexed', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.txpool_content = () => ({ result: { pending: {}, queued: {} } });
    hooks.eth_getTransactionByHash = () => anvil.mine().then(() => ({ result: null }));
    await node.until(tx, 'confirmed');
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('is not declared on the word of a node that turns out to be syncing', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_getTransactionByHash = () => {
      hooks.eth_syncing = () => SYNCING;
    };
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await expect.poll(node.problems).toBe('The Ethereum node is syncing: it is at block 16 of 256.');
    await calls('eth_syncing', 5);
    expect(node.statusOf(tx)).toBe('pending');
    expect(node.upstream.status().healthy).toBe(false);

    delete hooks.eth_getTransactionByHash;
    delete hooks.eth_syncing;
    await node.until(tx, 'dropped');
  });
});

describe("a peer's transaction", () => {
  test.each([
    ['by hash', () => undefined],
    ['by number', ({ params }) => (typeof params[1] === 'object' ? failure(-32602, 'invalid argument 1') : undefined)],
  ])("is checked at once, against the state at the pool's head, named %s", async (_, hook) => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    await wallet.send();
    await anvil.mine();
    const blocksAsked = [];
    hooks.eth_getBalance = hook;
    hooks.eth_getTransactionCount = (call) => blocksAsked.push(call.params[1]) && hook(call);
    const node = await watch(proxy.url, { pollingPeriod: 3_600_000 });
    const [used, penniless, good] = [wallet.sign({ nonce: 0, value: 2n }), new Wallet(anvil).sign(), wallet.sign()];
    hearFromPeer(node, used, penniless, good);

    await node.until(good, 'pending');
    expect([used, penniless].map(node.statusOf)).toEqual([undefined, undefined]);
    for (const block of blocksAsked) expect([{ blockHash: node.pool.view.head.hash }, '0x1']).toContainEqual(block);
  });

  test('waits while look-ups fail, which is reported', async () => {
    const { proxy, wallet, hooks } = await startChain();
    const node = await watch(proxy.url);
    hooks.eth_getBalance = () => failure(-32000, 'missing trie node');
    const tx = wallet.sign();
    hearFromPeer(node, tx);
    await expect.poll(node.problems).toContain('Accounts cannot be looked up: eth_getBalance: missing trie node');
    expect(node.statusOf(tx)).toBeUndefined();
    delete hooks.eth_getBalance;
    await node.until(tx, 'pending');
  });

  test('shows unchecked while the Ethereum node is down, and is checked on its return', async () => {
    const { anvil, proxy, wallet } = await startChain();
    await wallet.send();
    await anvil.mine(2);
    const node = await watch(proxy.url, { confirmations: 1 });
    proxy.cut();
    await node.untilHealthy(false);
    const used = wallet.sign({ nonce: 0, value: 2n });
    hearFromPeer(node, used);
    await node.until(used, 'pending');
    proxy.restore();
    await node.until(used, 'dropped');
    expect(node.stateOf(used).dropReason).toBe('NONCE_USED');
  });
});

test('findMined and nextNonceOf ask the chain, and never pass an error off as an answer', async () => {
  const { anvil, proxy, wallet, hooks } = await startChain();
  const mined = await wallet.send();
  await anvil.mine(2);
  const pooled = await wallet.send();
  const { upstream } = await watch(proxy.url);

  expect(await upstream.findMined(mined.hash)).toMatchObject({
    tx: { hash: mined.hash, from: wallet.address },
    inclusion: { blockNumber: 1, index: 0, success: true },
  });
  expect(await upstream.findMined(pooled.hash)).toBeNull();
  expect(await upstream.findMined(wallet.sign().hash)).toBeNull();
  expect(await upstream.nextNonceOf(wallet.address)).toBe(1);
  hooks.eth_getTransactionByHash = () => INDEXING;
  await expect(upstream.findMined(mined.hash)).rejects.toThrow(UpstreamError);
});
