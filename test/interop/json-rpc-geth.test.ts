import { getAddress, keccak256, Transaction, toQuantity, ZeroHash } from 'ethers';
import { expect, test } from 'vitest';
import { DEARER, expectState } from '../support/nodes.js';
import { callerAt, postRpc, RpcSocket } from '../support/rpc-client.js';
import { address } from '../support/txs.js';
import { startGethPool, WAITING_BLOB } from './geth-pool.js';

const byHash = (txs) => txs.toSorted((a, b) => (a.hash ?? a).localeCompare(b.hash ?? b));

/** Each node must give this answer. */
async function expectOurs({ nodes }, call, answer) {
  for (const node of nodes) expect(await callerAt(node.url)(...call), `${node.process.name}: ${call}`).toEqual(answer);
}

/** Each node must give geth's answer, which is returned. geth's is never an error. */
async function expectSame(pool, ...call) {
  const theirs = await pool.geth.rpc(...call);
  await expectOurs(pool, call, theirs);
  return theirs;
}

async function expectSameAccounts(pool) {
  for (const sender of [...pool.wallets.map((wallet) => wallet.address), address('nobody')]) {
    await expectSame(pool, 'txpool_contentFrom', sender);
    await expectSame(pool, 'eth_getTransactionCount', sender, 'pending');
  }
}

async function expectSamePool(pool, txs) {
  for (const method of ['txpool_content', 'txpool_inspect', 'txpool_status']) await expectSame(pool, method);
  await expectSameAccounts(pool);
  for (const { hash, raw } of txs) {
    expect(await expectSame(pool, 'eth_getTransactionByHash', hash)).toMatchObject({ hash });
    expect(await expectSame(pool, 'eth_getRawTransactionByHash', hash)).toBe(raw);
  }
}

/** Subscriptions and filters, each a function that gives all that has come so far. */
async function listenAt({ url }) {
  const socket = await RpcSocket.open(url);
  const subscribe = async (...params) => {
    const results = await socket.subscribe(...params);
    return () => results;
  };
  const filter = async (...params) => {
    const id = await socket.call('eth_newPendingTransactionFilter', ...params);
    const results = [];
    return async () => {
      results.push(...(await socket.call('eth_getFilterChanges', id)));
      return results;
    };
  };
  return {
    hashes: await subscribe('newPendingTransactions'),
    bodies: await subscribe('newPendingTransactions', true),
    filteredHashes: await filter(),
    filteredBodies: await filter(true),
    heads: await subscribe('newHeads'),
  };
}

test("our answers equal geth's, while transactions wait and once they are mined", async () => {
  const pool = await startGethPool();
  for (const method of ['eth_chainId', 'net_version', 'net_listening']) await expectSame(pool, method);
  await expectSamePool(pool, []);
  expect(await expectSame(pool, 'eth_getTransactionByHash', ZeroHash)).toBeNull();
  expect(await expectSame(pool, 'eth_getRawTransactionByHash', ZeroHash)).toBe('0x');

  const { pending, queued } = await pool.fill();
  await expectSamePool(pool, [...pending, ...queued]);

  await pool.mine();
  await pool.allCount(0, queued.length);
  await expectSamePool(pool, [...pending, ...queued]);
  expect((await expectSame(pool, 'eth_getBlockByNumber', 'latest', true)).transactions).toHaveLength(pending.length);
});

test("our subscriptions and filters give what geth's do", async () => {
  const pool = await startGethPool();
  const [theirs, ...ours] = await Promise.all([pool.geth, ...pool.nodes].map(listenAt));
  const minedFeeds = [];
  for (const { url } of pool.nodes) {
    minedFeeds.push(await (await RpcSocket.open(url)).subscribe('alchemy_minedTransactions'));
  }
  const read = async (feed, count) => {
    await expect.poll(feed).toHaveLength(count);
    return feed();
  };

  const { pending, queued } = await pool.fill();
  // This fills the gap before the last of the queued.
  await pool.wallets.at(-2).send();
  await pool.spare.send(WAITING_BLOB);
  const count = pending.length + 3;
  await pool.allCount(count, queued.length - 1);
  for (const name of ['hashes', 'bodies', 'filteredHashes', 'filteredBodies']) {
    const announced = byHash(await read(theirs[name], count));
    for (const feeds of ours) expect(byHash(await read(feeds[name], count)), name).toEqual(announced);
  }

  await pool.mine();
  const { transactions } = await pool.geth.rpc('eth_getBlockByNumber', 'latest', true);
  expect(transactions).toHaveLength(count - 1);
  for (const feed of minedFeeds) {
    await expect.poll(() => feed).toEqual(transactions.map((transaction) => ({ removed: false, transaction })));
  }
  await pool.mine();
  // The fields of a later fork are null in geth's headers, and left out of ours.
  const heads = await read(theirs.heads, 2);
  const ofThisFork = heads.map((head) =>
    Object.fromEntries(Object.entries(head).filter(([, value]) => value !== null)),
  );
  expect(ofThisFork).not.toEqual(heads);
  for (const feeds of ours) expect(await read(feeds.heads, 2)).toEqual(ofThisFork);
});

test('we differ from geth as docs/json-rpc.md says', async () => {
  const pool = await startGethPool();
  const { geth, nodes, spare } = pool;
  const askGeth = callerAt(geth.url);

  // A blob transaction is listed.
  const blob = await spare.send(WAITING_BLOB);
  await pool.allCount(1, 0);
  const body = await expectSame(pool, 'eth_getTransactionByHash', blob.hash);
  expect(await expectSame(pool, 'eth_getTransactionCount', blob.from, 'pending')).toBe('0x1');
  const summary = `${getAddress(body.to)}: 1 wei + 21000 gas × 10000000000 wei`;
  for (const [call, pending] of [
    [['txpool_content'], { [getAddress(blob.from)]: { 0: body } }],
    [['txpool_contentFrom', blob.from], { 0: body }],
    [['txpool_inspect'], { [getAddress(blob.from)]: { 0: summary } }],
  ]) {
    expect(await askGeth(...call)).toEqual({ pending: {}, queued: {} });
    await expectOurs(pool, call, { pending, queued: {} });
  }

  // Its bytes come without the blobs.
  expect(Transaction.from(await askGeth('eth_getRawTransactionByHash', blob.hash)).blobs).toHaveLength(1);
  for (const { url } of nodes) {
    expect(keccak256(await callerAt(url)('eth_getRawTransactionByHash', blob.hash))).toBe(blob.hash);
  }

  // A send that is repeated gets its hash, even with blobs.
  const sent = await askGeth('eth_getRawTransactionByHash', blob.hash);
  expect(await askGeth('eth_sendRawTransaction', sent)).toBe('-32000: already known');
  expect(await callerAt(nodes[0].url)('eth_sendRawTransaction', sent)).toBe(blob.hash);

  // A replaced transaction is given until its slot is mined.
  const [wallet] = pool.wallets;
  const slow = await wallet.send();
  await pool.allCount(2, 0);
  const slowBody = await askGeth('eth_getTransactionByHash', slow.hash);
  const fast = await wallet.send({ nonce: slow.nonce, ...DEARER });
  const bySlot = ['eth_getTransactionBySenderAndNonce', slow.from, toQuantity(slow.nonce)];
  const fastBody = await askGeth('eth_getTransactionByHash', fast.hash);
  for (const { url } of nodes) await expect.poll(() => callerAt(url)(...bySlot)).toEqual(fastBody);
  for (const node of nodes) await expectState(node, slow, { sightings: [{ held: false }] });
  expect(await askGeth('eth_getTransactionByHash', slow.hash)).toBeNull();
  expect(await askGeth('eth_getRawTransactionByHash', slow.hash)).toBe('0x');
  await expectOurs(pool, ['eth_getTransactionByHash', slow.hash], slowBody);
  await expectOurs(pool, ['eth_getRawTransactionByHash', slow.hash], slow.raw);
  await pool.mine();
  expect(await expectSame(pool, 'eth_getTransactionByHash', slow.hash)).toBeNull();

  // A blob transaction that geth does not announce, because its cap is far too low, is not counted.
  const unannounced = await pool.wallets[1].send({ ...WAITING_BLOB, maxFeePerGas: 2n });
  const later = await wallet.send();
  for (const node of nodes) await expectState(node, later, { pool: 'pending' });
  expect(await askGeth('txpool_status')).toEqual({ pending: '0x3', queued: '0x0' });
  await expectOurs(pool, ['txpool_status'], { pending: '0x2', queued: '0x0' });
  await expectOurs(pool, ['txpool_contentFrom', unannounced.from], { pending: {}, queued: {} });

  // Some calls are ours alone, and some are geth's alone.
  expect(await askGeth(...bySlot)).toMatch(/^-32601: /);
  await expectOurs(pool, bySlot, await askGeth('eth_getTransactionByHash', fast.hash));
  const [theirSocket, ourSocket] = await Promise.all([geth, nodes[0]].map(({ url }) => RpcSocket.open(url)));
  for (const [offers, lacks, ...params] of [
    [ourSocket, theirSocket, 'alchemy_pendingTransactions'],
    [ourSocket, theirSocket, 'alchemy_minedTransactions'],
    [theirSocket, ourSocket, 'logs', {}],
    [theirSocket, ourSocket, 'syncing'],
    [theirSocket, ourSocket, 'transactionReceipts', {}],
  ]) {
    expect(await offers.call('eth_subscribe', ...params)).toMatch(/^0x/);
    expect(await lacks.call('eth_subscribe', ...params)).toMatch(/^-32601: /);
  }

  // The keys come in another order.
  const keys = Object.keys(await ourSocket.call('eth_getTransactionByHash', blob.hash));
  expect(keys).not.toEqual(Object.keys(body));
  expect(keys.toSorted()).toEqual(Object.keys(body).sort());

  // A request that has only notifications gets another status.
  const notification = { jsonrpc: '2.0', method: 'eth_chainId' };
  for (const request of [notification, [notification]]) {
    expect(await postRpc(geth.url, request)).toMatchObject({ status: 200, text: '' });
    expect(await postRpc(nodes[0].url, request)).toMatchObject({ status: 204, text: '' });
  }
});
