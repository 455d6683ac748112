import './stand-ins.js';
import { id } from 'ethers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LOCAL } from '../../../src/pool/index.js';
import { RpcError } from '../../../src/upstream/rpc/index.js';
import { rpcTx } from '../../upstream/fake-node.js';
import { Network, randomFrom, STEP } from '../network.js';
import { Chain } from './chain.js';
import { MeshNode } from './node.js';

// What a node asks for when no polling period is set, on a fake clock and a chain with mainnet's slots.

const SLOT = 12_000;
const DAY = 86_400_000;

const pendingTx = (sender, fields) => ({ ...rpcTx(sender, fields), bucket: 'pending' });
const queuedTx = (sender) => rpcTx(sender, { nonce: 1 });
const FILLER = { ...pendingTx('filler'), type: '0x7d' };
/** Of a type that has no signature to check, so that thousands are cheap. */
const filler = (index) => ({ ...FILLER, hash: id(`filler ${index}`) });
const FILLERS = Array.from({ length: 5000 }, (_, index) => filler(index));

/** A lone node that has run for long enough to have settled into its pace. */
async function startNode({ pooled = 0, client, ...options } = {}) {
  const random = randomFrom(1);
  const network = new Network(random);
  vi.useFakeTimers({ now: network.now, toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  const chain = new Chain(random, false, SLOT);
  const world = { random, network, chain, gracePeriod: 15_000, poolSize: 10_000, fail: expect.unreachable };
  const node = new MeshNode('node', world, { hasTxpool: pooled > 0, hasSocket: true, isPaced: true, ...options });
  onTestFinished(() => {
    node.stop();
    vi.useRealTimers();
  });
  const { ethereum } = node;
  for (const tx of FILLERS.slice(0, pooled)) ethereum.pool.set(tx.hash, tx);
  /** By method. A hook that returns nothing lets the call through. */
  const hooks = { web3_clientVersion: () => client };
  const calls = [];
  const answer = ethereum.answer.bind(ethereum);
  ethereum.answer = (method, ...params) => {
    calls.push(method);
    return hooks[method]?.(...params) ?? hooks.any?.() ?? answer(method, ...params);
  };

  const start = network.now;
  const toMine = [];
  const step = async () => {
    if ((network.now - start) % SLOT === SLOT - STEP) {
      chain.mine(toMine.splice(0));
      ethereum.follow();
    }
    if (network.now % 1000 === 0) node.tick();
    vi.advanceTimersByTime(STEP);
    await network.step();
    await new Promise(setImmediate);
  };
  const timeUntil = async (holds) => {
    const since = network.now;
    while (!holds()) {
      if (network.now - since > 600_000) throw new Error(`it never came to ${holds}`);
      await step();
    }
    return network.now - since;
  };
  const callsIn = async (time, method) => {
    const [end, from] = [network.now + time, calls.length];
    await timeUntil(() => network.now >= end);
    return calls.slice(from).filter((called) => (method ?? called) === called).length;
  };
  const justAfter = (method) => {
    const from = calls.length;
    return timeUntil(() => calls.includes(method, from));
  };
  const statusOf = ({ hash }) => node.pool.view.get(hash)?.status;
  await callsIn(SLOT + 2000);
  return { node, chain, ethereum, hooks, toMine, timeUntil, callsIn, justAfter, statusOf };
}

describe('snapshots', () => {
  test.each([
    ['of a large pool are spaced out', { pooled: 5000 }, 2],
    ['are spaced out with a filter for a feed', { pooled: 5000, hasSocket: false }, 2],
    ['of a small pool stay at a second', { pooled: 500 }, 10],
    ['obey a period that is set', { pooled: 2000, isPaced: false }, 10],
  ])('%s', async (_, options, count) => {
    const { callsIn, justAfter } = await startNode(options);
    await justAfter('txpool_content');
    expect(await callsIn(11_200, 'txpool_content')).toBe(count);
  });

  test.each([
    ['that hide the change', undefined],
    ['that are refused', new RpcError('refused', 'not on this plan', -32000)],
    ['that make no sense', { pending: 'many' }],
  ])('find a queued transaction and a departure within 6 s, with counts %s', async (_, counts) => {
    const { node, ethereum, hooks, justAfter, timeUntil, statusOf } = await startNode({ pooled: 4999 });
    hooks.txpool_status = () => counts;
    const [leaving, coming] = [queuedTx('alice'), queuedTx('bob')];
    ethereum.pool.set(leaving.hash, leaving);
    await timeUntil(() => statusOf(leaving) === 'queued');
    await justAfter('txpool_content');
    ethereum.pool.delete(leaving.hash);
    ethereum.pool.set(coming.hash, coming);
    const time = await timeUntil(() => statusOf(coming) === 'queued' && !node.pool.holds(LOCAL, leaving.hash));
    expect(time).toBeGreaterThan(5000);
    expect(time).toBeLessThan(6000);
  });

  test('come at once for a change in calm counts, and no sooner for counts that keep changing', async () => {
    const { ethereum, hooks, justAfter, timeUntil, callsIn, statusOf } = await startNode({ pooled: 5000 });
    await justAfter('txpool_content');
    const tx = queuedTx('alice');
    ethereum.pool.set(tx.hash, tx);
    expect(await timeUntil(() => statusOf(tx) === 'queued')).toBeLessThan(1500);
    hooks.txpool_status = () => ({ pending: 5000, queued: Date.now() });
    expect(await callsIn(11_200, 'txpool_content')).toBe(2);
  });

  test('are prompt while the feed is silently dead, and spaced out when it is back', async () => {
    const { ethereum, justAfter, timeUntil, callsIn, statusOf } = await startNode({ pooled: 5000 });
    await justAfter('txpool_content');
    ethereum.muted.add('newPendingTransactions');
    for (const [sender, longest] of [
      ['alice', 2500],
      ['bob', 1500],
      ['carol', 1500],
    ]) {
      const tx = pendingTx(sender);
      ethereum.receive(tx);
      expect(await timeUntil(() => statusOf(tx) === 'pending')).toBeLessThan(longest);
    }
    ethereum.muted.clear();
    ethereum.receive(pendingTx('dave'));
    expect(await callsIn(6000, 'txpool_content')).toBe(1);
  });

  test('cover even a brief break in the feed at once, and stay prompt with no feed', async () => {
    const { ethereum, hooks, justAfter, callsIn } = await startNode({ pooled: 5000 });
    await justAfter('txpool_content');
    ethereum.socket.close();
    expect(await justAfter('txpool_content')).toBeLessThan(1500);
    hooks.eth_newPendingTransactionFilter = () => new RpcError('unsupported', 'no such method', -32601);
    hooks.eth_getFilterChanges = hooks.eth_newPendingTransactionFilter;
    hooks.eth_subscribe = hooks.eth_newPendingTransactionFilter;
    ethereum.socket.close();
    expect(await callsIn(5500, 'txpool_content')).toBe(5);
  });

  test('are prompt after one that lacks much of the pool, which may be from another server', async () => {
    const { hooks, justAfter, callsIn } = await startNode({ pooled: 5000 });
    hooks.txpool_content = () => FILLERS.slice(1000);
    await justAfter('txpool_content');
    expect(await callsIn(5500, 'txpool_content')).toBe(5);
  });

  test('are prompt once a look-up finds what one of them lacked, and stay spaced out if it has really left', async () => {
    const { node, ethereum, hooks, justAfter, timeUntil, callsIn } = await startNode({ pooled: 5000 });
    const [gone, hidden] = FILLERS;
    ethereum.pool.delete(gone.hash);
    await timeUntil(() => !node.pool.holds(LOCAL, gone.hash));
    expect(await callsIn(11_200, 'txpool_content')).toBe(2);

    hooks.txpool_content = () => FILLERS.slice(2);
    await timeUntil(() => !node.pool.holds(LOCAL, hidden.hash));
    delete hooks.txpool_content;
    expect(await justAfter('txpool_content')).toBeLessThan(1500);
    expect(await callsIn(5500, 'txpool_content')).toBe(5);
  });
});

describe('the head', () => {
  test('costs an idle endpoint under 40,000 calls a day, and each block is applied at once', async () => {
    const { node, chain, toMine, callsIn, timeUntil } = await startNode();
    let calls = 0;
    for (let block = 0; block < 20; block++) {
      toMine.push(pendingTx(`sender ${block}`));
      calls += await callsIn(SLOT);
    }
    // This chain has no base fee. Mainnet's costs one more call a block.
    expect(((calls + 20) * DAY) / (20 * SLOT)).toBeLessThan(40_000);
    const { length } = chain.blocks;
    await timeUntil(() => chain.blocks.length > length);
    expect(await timeUntil(() => node.pool.view.head.hash === chain.blocks.at(-1).hash)).toBeLessThan(200);
  });

  test('is polled every period that is set', async () => {
    const { callsIn } = await startNode({ isPaced: false });
    expect(await callsIn(SLOT, 'eth_syncing')).toBeGreaterThanOrEqual(11);
  });

  test('is polled every second once `newHeads` has missed a block', async () => {
    const { node, chain, ethereum, timeUntil } = await startNode();
    ethereum.muted.add('newHeads');
    for (const longest of [8500, 1500, 1500]) {
      const { length } = chain.blocks;
      await timeUntil(() => chain.blocks.length > length);
      expect(await timeUntil(() => node.pool.view.head.hash === chain.blocks.at(-1).hash)).toBeLessThan(longest);
    }
  });

  test.each([
    ['within 8 s', () => {}, 8500],
    ['at once if another call fails', (node) => node.watcher.callFailed(), 1500],
  ])('shows an outage beside a live socket %s', async (_, meanwhile, longest) => {
    const { node, hooks, justAfter, timeUntil } = await startNode();
    await justAfter('eth_getBlockByNumber');
    hooks.any = () => new RpcError('unreachable', 'connection refused');
    meanwhile(node);
    expect(await timeUntil(() => !node.health.healthy)).toBeLessThan(longest);
  });

  test('that stands still has the Ethereum node asked whether it is syncing', async () => {
    const { node, chain, ethereum, hooks, timeUntil } = await startNode();
    const { length } = chain.blocks;
    await timeUntil(() => chain.blocks.length > length);
    ethereum.follow = () => {};
    hooks.eth_syncing = () => ({ currentBlock: '0x1', highestBlock: '0xffff' });
    expect(await timeUntil(() => !node.health.healthy)).toBeLessThan(17_500);
  });

  test('is polled every second while it lags behind the socket', async () => {
    const { node, chain, hooks, timeUntil, callsIn } = await startNode();
    const stuck = chain.blocks.at(-1);
    hooks.eth_getBlockByNumber = (which) => (which === 'latest' ? stuck : undefined);
    await timeUntil(() => chain.blocks.at(-1) !== stuck);
    expect(await callsIn(5000, 'eth_getBlockByNumber')).toBeGreaterThanOrEqual(5);
    expect(node.watcher.isAtHead).toBe(false);
  });

  test('of another chain is not taken, and one that is syncing is found out', async () => {
    const { node, chain, hooks, timeUntil } = await startNode();
    const ours = chain.blocks.at(-1);
    hooks.eth_getBlockByNumber = () => ({ ...ours, number: '0xffff', hash: id('other'), parentHash: id('older') });
    hooks.eth_chainId = () => '0x1';
    expect(await timeUntil(() => !node.health.healthy)).toBeLessThan(8500);
    expect(node.health.problems.join()).toMatch(/now on chain 1,/);
    delete hooks.eth_getBlockByNumber;
    delete hooks.eth_chainId;
    await timeUntil(() => node.health.healthy);
    hooks.eth_syncing = () => ({ currentBlock: '0x1', highestBlock: '0xffff' });
    expect(await timeUntil(() => !node.health.healthy)).toBeLessThan(130_000);
  });
});

describe('look-ups', () => {
  test.each([
    ['without snapshots', {}],
    ['between spaced snapshots', { pooled: 5000 }],
  ])('by hash are not made for a transaction that is soon mined, %s', async (_, options) => {
    const { ethereum, toMine, callsIn, statusOf } = await startNode(options);
    const txs = Array.from({ length: 6 }, (_, index) => pendingTx(`sender ${index}`));
    let calls = 0;
    for (const tx of txs) {
      ethereum.receive(tx);
      toMine.push(tx);
      calls += await callsIn(1000, 'eth_getTransactionByHash');
    }
    expect(calls + (await callsIn(SLOT, 'eth_getTransactionByHash'))).toBe(0);
    expect(txs.map(statusOf)).toEqual(txs.map(() => 'confirmed'));
  });

  test('by hash grow rarer, and still find that an old transaction has left', async () => {
    const { node, ethereum, callsIn, timeUntil, statusOf } = await startNode();
    const tx = pendingTx('alice');
    ethereum.receive(tx);
    expect(await callsIn(110_000, 'eth_getTransactionByHash')).toBe(3);
    ethereum.pool.delete(tx.hash);
    expect(await timeUntil(() => !node.pool.holds(LOCAL, tx.hash))).toBeLessThan(110_000);
    await timeUntil(() => statusOf(tx) === 'dropped');
  });

  test.each([
    ['Geth/v1.17.11', 0],
    ['reth/v2.5.1', 0],
    ['Nethermind/v1.35', 1],
    [undefined, 1],
  ])('of a nonce, when %s announces a transaction: %i', async (client, count) => {
    const { ethereum, callsIn, statusOf } = await startNode({ client });
    const tx = pendingTx('alice');
    ethereum.receive(tx);
    expect(await callsIn(2000, 'eth_getTransactionCount')).toBe(count);
    expect(statusOf(tx)).toBe('pending');
  });

  test('of a balance wait until a sender that geth announced turns out to have code, or is mined', async () => {
    const { ethereum, hooks, toMine, callsIn } = await startNode({ client: 'Geth/v1.17.11' });
    const [first, second] = [pendingTx('alice'), pendingTx('alice', { nonce: 1 })];
    ethereum.receive(first);
    ethereum.receive(second);
    expect(await callsIn(2 * SLOT, 'eth_getBalance')).toBe(0);
    toMine.push(first);
    expect(await callsIn(2 * SLOT, 'eth_getBalance')).toBe(1);
    hooks.eth_getCode = () => '0xef0100';
    ethereum.receive(pendingTx('bob'));
    expect(await callsIn(2 * SLOT, 'eth_getBalance')).toBe(1);
  });

  test("of a nonce are still made if geth's socket lags, and still show a gap that opens", async () => {
    const { ethereum, callsIn, timeUntil, statusOf } = await startNode({ client: 'Geth/v1.17.11' });
    const [first, second] = [pendingTx('alice'), pendingTx('alice', { nonce: 1 })];
    ethereum.receive(first);
    ethereum.receive(second);
    await timeUntil(() => statusOf(second) === 'pending');
    ethereum.pool.delete(first.hash);
    await timeUntil(() => statusOf(first) === 'dropped');
    expect(statusOf(second)).toBe('queued');

    ethereum.muted.add('newHeads');
    await callsIn(2 * SLOT);
    ethereum.receive(pendingTx('bob'));
    expect(await callsIn(500, 'eth_getTransactionCount')).toBe(1);
  });
});

describe('without snapshots', () => {
  test('what geth announces above a nonce that we never saw is pending, for as long as geth has that nonce', async () => {
    const { ethereum, callsIn, timeUntil, statusOf } = await startNode({ client: 'Geth/v1.17.11' });
    const [unseen, second, third] = [0, 1, 2].map((nonce) => pendingTx('alice', { nonce }));
    ethereum.pool.set(unseen.hash, unseen);
    ethereum.receive(second);
    for (let slot = 0; slot < 3; slot++) {
      await callsIn(SLOT);
      expect(statusOf(second)).toBe('pending');
    }
    ethereum.receive(third);
    await callsIn(2 * SLOT);
    expect(statusOf(third)).toBe('pending');

    ethereum.pool.delete(unseen.hash);
    await timeUntil(() => statusOf(second) === 'queued');
    expect(statusOf(third)).toBe('queued');

    // The gap is filled while the feed misses the filler itself.
    ethereum.pool.set(unseen.hash, unseen);
    ethereum.pool.delete(second.hash);
    ethereum.receive(second);
    await timeUntil(() => statusOf(second) === 'pending');
  });

  const mineUnseen = async ({ toMine, callsIn }, blocks, size) => {
    let subscriptions = 0;
    for (let block = 0; block < blocks; block++) {
      toMine.push(...Array.from({ length: size }, (_, index) => pendingTx(`unseen ${block} ${index}`)));
      subscriptions += await callsIn(SLOT, 'web3_clientVersion');
    }
    return subscriptions;
  };

  test.each([1, 10])('a feed that has gone silent is opened again after blocks of %i unseen', async (size) => {
    const rig = await startNode();
    rig.ethereum.receive(pendingTx('alice'));
    await rig.callsIn(SLOT);
    rig.ethereum.socket.listeners.delete('newPendingTransactions');
    const isDistrusted = () => rig.node.health.problems.join().includes('stopped announcing');
    expect([await mineUnseen(rig, 4, size), isDistrusted()]).toEqual([1, size > 1]);
    const tx = pendingTx('bob');
    rig.ethereum.receive(tx);
    await rig.timeUntil(() => rig.statusOf(tx) === 'pending' && !isDistrusted());
  });

  test('a feed that never had anything to announce is left alone', async () => {
    const rig = await startNode();
    expect([await mineUnseen(rig, 4, 10), rig.node.health.healthy]).toEqual([0, true]);
  });
});
