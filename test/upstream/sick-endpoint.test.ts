import { describe, expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { randomFrom } from '../simulation/network.js';
import { holdAt } from '../support/nodes.js';
import { failure, NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

const EMPTY_POOL = { result: { pending: {}, queued: {} } };
const AN_HOUR_AGO = ['--timestamp', String(Math.floor(Date.now() / 1000) - 3600)];
const finalized = (node, tx) => expect.poll(() => node.kindsOf(tx)).toContain('FINALIZED');

/** The Ethereum node stays at block 0, and has lost its pool. Returns the way to let it go on. */
function standStill(proxy, syncing = false) {
  const release = holdAt(proxy, 0);
  const { onCall } = proxy;
  const answers = {
    txpool_content: EMPTY_POOL,
    eth_getTransactionByHash: { result: null },
    eth_syncing: { result: syncing },
  };
  proxy.onCall = (call, forward) => answers[call.method] ?? onCall(call, forward);
  return release;
}

describe('an Ethereum node that is behind', () => {
  test.each([
    ['reth', { startingBlock: '0x0', currentBlock: '0x0', highestBlock: '0x0' }],
    ['Arbitrum', { blockNum: 0, batchSeen: 7 }],
  ])('and says so as %s does, has nothing that was mined called dropped', async (_, syncing) => {
    const { anvil, proxy, wallet } = await startChain({ args: AN_HOUR_AGO });
    const tx = await wallet.send();
    const node = await watch(proxy.url, { shortestStall: 1000 });
    const release = standStill(proxy, syncing);
    await anvil.mine(3);
    await node.untilHealthy(false);
    expect(node.problems()).toMatch(/is syncing: .*does not say how far it has to go/);
    release();
    await node.until(tx, 'confirmed');
    await node.untilHealthy();
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('and does not say so is shown up by a peer that goes on', async () => {
    const { anvil, proxy, wallet, calls } = await startChain();
    const tx = await wallet.send();
    const claim = { id: 'peer', head: 0, hash: null };
    const node = await watch(proxy.url, { shortestStall: 1000, peerHeads: () => [claim] });
    const release = holdAt(proxy, 0);
    await anvil.mine(3);
    claim.head = 3;
    await calls('eth_chainId');
    standStill(proxy);
    await node.untilHealthy(false);
    expect(node.problems()).toBe('The Ethereum node is at block 0, and others have gone on to block 3.');
    release();
    await node.untilHealthy();
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('is shown up by a WebSocket that leads to another', async () => {
    const { anvil, proxy } = await startChain();
    const node = await watch(proxy.url, { shortestStall: 200, wsUrl: anvil.wsUrl });
    holdAt(proxy, 0);
    await expect.poll(() => anvil.mine().then(node.problems)).toMatch(/at block 0, and others have gone on/);
    await node.untilHealthy(false);
  });

  test('after a restart has nothing dropped until a block shows that the chain has gone on', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain({ chainId: 4242 });
    hooks.web3_clientVersion = () => NO_SUCH_METHOD;
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await expect.poll(() => node.holds(tx)).toBe(false);
    await calls('eth_chainId', 40);
    expect(node.statusOf(tx)).toBe('pending');
    await expect.poll(() => anvil.mine().then(() => node.statusOf(tx))).toBe('dropped');
  });

  test('is asked whether it is syncing again, after a stand-in server has refused the question', async () => {
    const { proxy, hooks, calls } = await startChain();
    const node = await watch(proxy.url);
    hooks.eth_syncing = () => NO_SUCH_METHOD;
    await calls('eth_syncing');
    hooks.eth_syncing = () => ({ result: { currentBlock: '0x0', highestBlock: '0x99' } });
    await node.untilHealthy(false);
  });

  test("at mainnet's first block is syncing, unless it is a development tool", async () => {
    const { proxy, hooks } = await startChain({ chainId: 1 });
    await watch(proxy.url);
    hooks.web3_clientVersion = () => ({ result: 'besu/v26.7.1/linux-x86_64/openjdk-java-21' });
    const node = observe(proxy.url);
    await node.start();
    await expect.poll(node.problems).toMatch(/is syncing: it is still at block 0/);
  });
});

describe('servers that disagree behind one URL', () => {
  test.each([
    ['look-ups', { txpool_content: () => NO_SUCH_METHOD }],
    ['snapshots and look-ups', {}],
  ])('have only what is really gone called dropped, when half of the %s miss', async (_, faults) => {
    const { anvil, proxy, hooks, calls } = await startChain();
    const random = randomFrom(1);
    hooks.eth_getTransactionByHash = () => (random.chance(0.5) ? { result: null } : undefined);
    hooks.txpool_content = () => (random.chance(0.5) ? EMPTY_POOL : undefined);
    Object.assign(hooks, faults);
    const node = await watch(proxy.url, { pool: { dropGracePeriod: 250 } });
    const txs = [];
    while (txs.length < 10) txs.push(await (await fundedWallet(anvil)).send());
    for (const tx of txs) await node.until(tx, 'pending');
    await expect.poll(node.problems).toMatch(/The endpoint contradicts itself/);
    const [gone, ...kept] = txs;
    await anvil.rpc('anvil_dropTransaction', gone.hash);
    await node.until(gone, 'dropped');
    await calls('eth_chainId', 20);
    expect(kept.map(node.kindsOf)).toEqual(kept.map(() => ['PENDING']));
    await node.untilHealthy();
  });

  test('are found out when a load balancer keeps us on each for a while', async () => {
    const { anvil, proxy, hooks, calls } = await startChain();
    const txs = [await (await fundedWallet(anvil)).send(), await (await fundedWallet(anvil)).send()];
    const node = await watch(proxy.url);
    const stayOnEmptyServer = async (until) => {
      Object.assign(hooks, { txpool_content: () => EMPTY_POOL, eth_getTransactionByHash: () => ({ result: null }) });
      await until();
      Object.assign(hooks, { txpool_content: undefined, eth_getTransactionByHash: undefined });
      await expect.poll(() => txs.map(node.holds)).toEqual([true, true]);
    };
    await stayOnEmptyServer(() => expect.poll(() => txs.map(node.holds)).toEqual([false, false]));
    const told = node.events.length;
    await stayOnEmptyServer(() => calls('eth_getTransactionByHash', 40));
    expect(node.events.slice(told)).toEqual([]);
  });

  test('give no spent nonce as the next, and one that has rolled back gives none', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    await wallet.send();
    await anvil.mine();
    const node = await watch(proxy.url);
    let asked = 0;
    hooks.eth_getTransactionCount = ({ params }) => {
      if (params[1] === 'latest') return { result: '0x0' };
      return asked++ % 3 < 2 ? failure(-32000, 'header not found') : undefined;
    };
    expect(await node.upstream.nextNonceOf(wallet.address)).toBe(1);
    await anvil.rpc('anvil_rollback', 1);
    await node.untilHealthy(false);
    await expect(node.upstream.nextNonceOf(wallet.address)).rejects.toThrow('behind the chain');
  });

  async function withOrphan(confirmations) {
    const chain = await startChain({ args: AN_HOUR_AGO });
    const { anvil, proxy, wallet } = chain;
    await anvil.mine();
    const orphan = await anvil.rpc('eth_getBlockByNumber', '0x1', false);
    await anvil.rpc('anvil_rollback', 1);
    await anvil.rpc('evm_increaseTime', 60);
    const tx = await wallet.send();
    const node = await watch(proxy.url, { confirmations });
    await anvil.mine(3);
    await node.untilHead(3);
    const stuck = ({ params: [which] }) => ({ result: ['latest', '0x1'].includes(which) ? orphan : null });
    return { ...chain, tx, node, stuck };
  }

  test('take no block back while one of them is stuck on an orphaned block', async () => {
    const { anvil, hooks, calls, tx, node, stuck } = await withOrphan(100);
    const random = randomFrom(2);
    hooks.eth_getBlockByNumber = (call) => (random.chance(0.5) ? stuck(call) : undefined);
    await calls('eth_chainId', 60);
    await anvil.mine();
    await node.untilHead(4);
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED']);
  });

  test('take no final block back however long that one is the only one to answer', async () => {
    const { hooks, calls, tx, node, stuck } = await withOrphan(1);
    await finalized(node, tx);
    hooks.eth_getBlockByNumber = stuck;
    await expect.poll(node.problems).toMatch(/stands at block 1 of an older branch/);
    await calls('eth_chainId', 10);
    await node.untilHealthy(false);
    delete hooks.eth_getBlockByNumber;
    await node.untilHealthy();
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'CONFIRMED', 'FINALIZED']);
  });
});
