import { getAddress } from 'ethers';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { query, subscribe } from '../support/graphql-client.js';
import { expectViews, SplitCluster } from '../support/split-cluster.js';

let cluster;
let a;
let b;
let c;

beforeAll(async () => {
  cluster = await SplitCluster.start({ MemPoolPollingPeriod: 100, DropGracePeriod: 300 });
  // B has no WebSocket, so that both ways of following an Ethereum node take part.
  [a, b, c] = await Promise.all([cluster.add(), cluster.add({ webSocket: false }), cluster.add()]);
  await cluster.meshed();
});
afterAll(() => cluster.stop());

beforeEach(async () => {
  await cluster.anvil.mine();
  await expectViews([a, b, c], []);
});

/** Gives a repeat every chance to show: each node polls again, and then B hears from both of its peers. */
async function settle() {
  for (const { proxy } of [a, b, c]) {
    const polls = proxy.counts.txpool_content;
    await expect.poll(() => proxy.counts.txpool_content).toBeGreaterThan(polls + 2);
  }
  const { events } = await subscribe(b.node.url, 'subscription { newPendingTx { hash } }');
  const markers = [await cluster.sendTo([a]), await cluster.sendTo([c])];
  await expect.poll(() => events.map((tx) => tx.hash)).toEqual(expect.arrayContaining(markers));
}

test('B and C, which know only the address of A, are connected to each other', async () => {
  const stats = await Promise.all([a, b, c].map(({ node }) => node.stat()));
  expect(stats.map((stat) => stat.connectedPeers)).toEqual([2, 2, 2]);

  // A frozen A cannot relay.
  a.node.process.signal('SIGSTOP');
  try {
    await expectViews([b, c], [await cluster.sendTo([b]), await cluster.sendTo([c])]);
  } finally {
    a.node.process.signal('SIGCONT');
  }
});

test('every node serves the union of three different pools', async () => {
  const pending = [];
  for (const holders of [[a], [b], [c], [a, b], [b, c], [a, b, c]]) pending.push(await cluster.sendTo(holders));
  const wallet = await fundedWallet(cluster.anvil);
  const queued = await cluster.sendTo([c], wallet.sign({ nonce: 1 }));
  await cluster.sendTo([]);
  await expectViews([a, b, c], pending, [queued]);

  await cluster.sendTo([], wallet.sign({ nonce: 0 }));
});

test('a transaction that only C holds reaches a subscriber on B once as pending and once as confirmed', async () => {
  const tx = (await fundedWallet(cluster.anvil)).sign({ value: 7n });
  const { events } = await subscribe(b.node.url, 'subscription { memPool { hash from value pool } }');
  const heard = () => events.filter(({ hash }) => hash === tx.hash);
  const as = (pool) => ({ hash: tx.hash, from: getAddress(tx.from), value: '7', pool });

  await cluster.sendTo([c], tx);
  await expect.poll(heard).toEqual([as('pending')]);
  await settle();
  await cluster.anvil.mine();
  await expect.poll(heard).toHaveLength(2);
  await settle();
  expect(heard()).toEqual([as('pending'), as('confirmed')]);
});

test('a gap that only a peer can fill unsticks a queued transaction', async () => {
  const wallet = await fundedWallet(cluster.anvil);
  const [filler, stuck] = [wallet.sign(), wallet.sign()];
  await cluster.sendTo([b], stuck);
  await expectViews([a, b, c], [], [stuck.hash]);

  const { events } = await subscribe(b.node.url, 'subscription { newUnstuckTx { hash } }');
  await cluster.sendTo([c], filler);
  await expectViews([a, b, c], [filler.hash, stuck.hash]);
  await expect.poll(() => events).toEqual([{ hash: stuck.hash }]);
  const { result } = await b.proxy.pool.answer({ method: 'txpool_status', params: [] });
  expect(result).toEqual({ pending: '0x0', queued: '0x1' });
});

test('rivals held by different nodes are duplicates, and watchTx reports the winner and the loser', async () => {
  const wallet = await fundedWallet(cluster.anvil);
  const loser = await cluster.sendTo([a], wallet.sign({ nonce: 0 }));
  await a.proxy.pool.keep(loser);
  const dearer = wallet.sign({ nonce: 0, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI });
  const winner = await cluster.sendTo([c], dearer);
  await expectViews([a, b, c], [loser, winner]);

  const watchers = [];
  for (const { node } of [a, b, c]) {
    const rivalsOf = (hash) => `pendingDuplicates(hash: "${hash}") { hash }`;
    expect(await query(node.url, `{ ofLoser: ${rivalsOf(loser)} ofWinner: ${rivalsOf(winner)} }`)).toEqual({
      ofLoser: [{ hash: winner }],
      ofWinner: [{ hash: loser }],
    });
    watchers.push(await subscribe(node.url, `subscription { watchTx(hash: "${loser}") { hash pool } }`));
  }

  await cluster.anvil.mine();
  for (const { events } of watchers) {
    await expect
      .poll(() => events.toSorted((x, y) => x.pool.localeCompare(y.pool)))
      .toEqual([
        { hash: winner, pool: 'confirmed' },
        { hash: loser, pool: 'dropped' },
      ]);
  }
});

test('SIGTERM ends a node cleanly, and it comes back with the same identity', async () => {
  const { peerId } = await c.node.stat();
  expect(c.node.process.output).toContain(`/p2p/${peerId}`);
  const [shared, own] = [await cluster.sendTo([b, c]), await cluster.sendTo([c])];
  await expectViews([a, b, c], [shared, own]);
  const subscription = await subscribe(c.node.url, 'subscription { memPool { hash } }');

  expect(await c.node.process.stop()).toEqual({ code: 0, signal: null });
  // The command keeps its promise of two seconds by force if it must, and then says so.
  expect(c.node.process.output).not.toContain('Exiting without waiting');
  await expect.poll(() => subscription.closeCode).toBe(1001);
  await expectViews([a, b], [shared]);

  await c.node.restart();
  expect((await c.node.stat()).peerId).toBe(peerId);
  await expectViews([a, b, c], [shared, own]);
});
