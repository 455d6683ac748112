import { constants } from 'node:buffer';
import { once } from 'node:events';
import { getAddress, id } from 'ethers';
import { describe, expect, test } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { bucketOf, emptyBlock, FakeNode, rpcTx } from './fake-node.js';
import { failure, NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

/** A chain whose only way of showing its pool is `txpool_content`. */
async function chainWithoutFeeds() {
  const chain = await startChain();
  chain.hooks.eth_newPendingTransactionFilter = () => NO_SUCH_METHOD;
  return chain;
}

describe('snapshots of anvil', () => {
  test('show a transaction as queued, pending and confirmed, and the node stays quiet', async () => {
    const { anvil, proxy, wallet } = await chainWithoutFeeds();
    const calls = [];
    const node = await watch(proxy.url, { onCall: (method, _seconds, failed) => calls.push(`${method} ${failed}`) });
    const gapped = await wallet.send({ nonce: 1, type: 0 });
    await node.until(gapped, 'queued');
    await wallet.send({ nonce: 0, type: 1 });
    await node.until(gapped, 'pending');
    await anvil.mine();
    await node.until(gapped, 'confirmed');
    await expect.poll(() => node.holds(gapped)).toBe(false);

    expect(node.kindsOf(gapped)).toEqual(['QUEUED', 'PENDING', 'CONFIRMED']);
    expect(node.holdingChanges.at(-1)).toMatchObject({ kind: 'left', head: 1 });
    expect(node.upstream.status()).toMatchObject({ problems: [], networkId: 31337, unreadable: 0 });
    expect(node.warnings()).toEqual([]);
    expect(calls).toEqual(expect.arrayContaining(['txpool_content false', 'eth_newPendingTransactionFilter true']));
  });

  test('drop a discarded transaction, and bring it back when it is seen again', async () => {
    const { anvil, proxy, wallet } = await chainWithoutFeeds();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    expect(node.statusOf(tx)).toBe('pending');
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await node.until(tx, 'dropped');
    expect(node.stateOf(tx).dropReason).toBe('DISCARDED');
    await anvil.rpc('eth_sendRawTransaction', tx.raw);
    await node.until(tx, 'pending');
  });

  const EMPTY = '{"jsonrpc":"2.0","id":1,"result":{"pending":{},"queued":{}}}';
  test.each([
    ['is null', (response) => response.end('{"jsonrpc":"2.0","id":1,"result":null}'), 'is null'],
    ['is an HTML page', (response) => response.end('<html><body>Maintenance</body></html>'), 'is not JSON'],
    ['is an HTTP error', (response) => response.writeHead(502).end('<html>Bad Gateway</html>'), 'HTTP 502'],
    ['ends early', (response) => response.end(EMPTY.slice(0, -1)), 'cut short'],
    ['loses its connection', (response) => response.write(EMPTY, () => response.destroy()), 'cut short'],
    ['is a timeout error', (response) => response.end('{"error":{"code":-32002,"message":"timed out"}}'), 'timed out'],
  ])('change nothing when the reply %s', async (_, reply, cause) => {
    const { proxy, wallet } = await chainWithoutFeeds();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    const { onHttp } = proxy;
    proxy.onHttp = (exchange, forward) =>
      exchange.calls[0].method === 'txpool_content' ? reply(exchange.response) : onHttp(exchange, forward);
    await node.untilHealthy(false);
    expect(node.problems()).toContain(cause);

    proxy.onHttp = onHttp;
    await node.untilHealthy();
    expect(node.holdingChanges).toMatchObject([{ kind: 'held', hash: tx.hash }]);
    expect(node.warnings()).toEqual([expect.stringContaining('Pool snapshots are failing')]);
  });

  test('keep their absences for later when the head cannot be read', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await chainWithoutFeeds();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_blockNumber = () => failure(-32603, 'internal error');
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await calls('eth_blockNumber', 2);
    expect(node.holds(tx)).toBe(true);
    delete hooks.eth_blockNumber;
    await node.until(tx, 'dropped');
  });

  test('say nothing of what arrived after they were asked for', async () => {
    const { proxy, wallet, hooks, calls, untilSubscribed } = await chainWithoutFeeds();
    const node = await watch(proxy.url, { wsUrl: proxy.wsUrl });
    await untilSubscribed();
    const tx = wallet.sign();
    hooks.txpool_content = async (_, forward) => {
      delete hooks.txpool_content;
      const stale = await forward();
      await forward({ method: 'eth_sendRawTransaction', params: [tx.raw] });
      await expect.poll(() => node.holds(tx)).toBe(true);
      return stale;
    };
    await calls('txpool_content', 4);
    expect(node.statusOf(tx)).toBe('pending');
    expect(node.holdingChanges.map(({ kind }) => kind)).not.toContain('left');
  });

  test('send an evicted transaction again once there is room', async () => {
    const { anvil, proxy, wallet } = await chainWithoutFeeds();
    const dear = await wallet.send({ maxFeePerGas: 90_000_000_000n });
    const node = await watch(proxy.url, { pool: { pendingSize: 1 } });
    const cheap = await wallet.send({ gasLimit: 29_990_000 });
    await expect.poll(() => node.holds(cheap)).toBe(true);
    expect(node.statusOf(cheap)).toBeUndefined();
    await anvil.mine();
    await node.until(dear, 'confirmed');
    await node.until(cheap, 'pending');
  });

  test('come over a WebSocket RPCUrl too', async () => {
    const { anvil, proxy, wallet } = await startChain();
    const gapped = await wallet.send({ nonce: 1 });
    const node = await watch(proxy.wsUrl);
    expect(node.statusOf(gapped)).toBe('queued');
    proxy.dropWebSockets();
    await wallet.send({ nonce: 0 });
    await anvil.mine();
    await node.until(gapped, 'confirmed');
  });
});

describe('snapshots in other dialects', () => {
  const without = (tx, ...fields) => Object.fromEntries(Object.entries(tx).filter(([key]) => !fields.includes(key)));
  const upper = (hex) => `0x${hex.slice(2).toUpperCase()}`;

  test('are read whatever their buckets, keys, casing, missing fields and spacing', async () => {
    const fake = await FakeNode.start();
    const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => rpcTx(name));
    const gapped = rpcTx('e', { nonce: 4 });
    const result = {
      queued: { [upper(gapped.from)]: { 'key:4': { ...gapped, from: upper(gapped.from), hash: upper(gapped.hash) } } },
      baseFee: { [getAddress(a.from)]: { 0: { ...without(a, 'gasPrice'), from: getAddress(a.from) } } },
      pending: { [b.from]: { [b.hash]: without(b, 'yParity') }, ...bucketOf([without(c, 'chainId'), without(d, 'v')]) },
    };
    let polls = 0;
    fake.snapshot = (response) => response.end(JSON.stringify({ result, id: ++polls }, null, 2));
    const node = await watch(fake.url);
    await expect.poll(() => polls).toBeGreaterThan(3);

    expect([a, b, c, d, gapped].map(node.statusOf)).toEqual(['pending', 'pending', 'pending', 'pending', 'queued']);
    expect(node.holdingChanges.map(({ tx }) => typeof tx.raw)).toEqual(Array(5).fill('string'));
  });

  test('keep the rest when one transaction is unreadable, and count it once', async () => {
    const fake = await FakeNode.start();
    const good = rpcTx('good');
    fake.pending = [{ ...rpcTx('bad'), gas: 'plenty' }, good, rpcTx('foreign', { chainId: 5n })];
    const node = await watch(fake.url);
    const later = rpcTx('later');
    fake.pending.push(later);
    await node.until(later, 'pending');

    expect(node.pool.view.size('pending')).toBe(2);
    expect(node.upstream.status().unreadable).toBe(2);
    expect(node.warnings()).toEqual([expect.stringContaining('gas is "plenty"')]);
  });

  test('leave the pool and the worker in agreement when one fails halfway', async () => {
    const fake = await FakeNode.start();
    const [old, fleeting, cutOff] = ['old', 'fleeting', 'cut off'].map((name) => rpcTx(name));
    fake.pending = [old];
    const node = await watch(fake.url);
    const { snapshot } = fake;
    const text = JSON.stringify({ result: { pending: bucketOf([fleeting, cutOff, old]) } });
    fake.snapshot = (response) => response.end(text.slice(0, text.indexOf(cutOff.hash) + 70));
    await node.until(fleeting, 'pending');
    expect([old, cutOff].map(node.holds)).toEqual([true, false]);

    fake.pending = [old, cutOff];
    fake.snapshot = snapshot;
    await node.until(fleeting, 'dropped');
    expect([old, cutOff].map(node.kindsOf)).toEqual([['PENDING'], ['PENDING']]);
  });

  test('time out when the endpoint falls silent, before the reply or within it', async () => {
    const fake = await FakeNode.start();
    let polls = 0;
    fake.snapshot = (response) => polls++ % 2 === 0 && response.write('{"result":{"pending":{');
    const node = observe(fake.url, { timeout: 100 });
    await node.start();
    await expect.poll(node.problems).toContain('txpool_content: no answer for 0.6 s');
  });

  // Synthetic: nothing checks the signature of what our own Ethereum node lists.
  const template = rpcTx('template');
  const numbered = (n) => ({ ...template, hash: id(`tx ${n}`), from: id(`sender ${n}`).slice(0, 42) });

  test('may be longer than the longest string', async () => {
    const fake = await FakeNode.start();
    const count = 8_400;
    const padding = Buffer.alloc(2 ** 16, ' ');
    fake.snapshot = async (response) => {
      fake.snapshot = () => {};
      response.write('{"result":{"queued":{},"pending":{');
      for (let n = 0; n < count; n++) {
        response.write(`${n === 0 ? '' : ','}"${n}":${JSON.stringify({ 0: numbered(n) })}`);
        if (!response.write(padding)) await once(response, 'drain');
      }
      response.end('}}}');
    };
    expect(count * padding.length).toBeGreaterThan(Math.max(512 * 2 ** 20, constants.MAX_STRING_LENGTH));
    const node = await watch(fake.url);
    expect(node.pool.view.size('pending')).toBe(count);
  });

  test('show their progress during a long first sync, even before the first byte', async () => {
    const fake = await FakeNode.start();
    let count = 0;
    let reply;
    fake.snapshot = (response) => {
      reply ??= response;
    };
    const node = observe(fake.url);
    await node.start();
    await expect.poll(() => reply).toBeDefined();
    await expect.poll(() => node.logs.at(-1)).toMatchObject({ msg: 'Loading the pool', transactions: 0 });
    reply.write('{"result":{"pending":{"first":{}');
    const problemsAfterMore = () => {
      for (let i = 0; i < 20; i++) reply.write(`,"${++count}":${JSON.stringify({ 0: numbered(count) })}`);
      return node.problems();
    };
    await expect.poll(problemsAfterMore).toMatch(/^Loading the pool: [1-9]\d* transactions so far/);
    expect(node.upstream.status().healthy).toBe(false);

    reply.end('}}}');
    await node.untilHealthy();
    expect(node.logs.at(-1)).toMatchObject({ msg: 'Loaded the pool', transactions: count });
  });

  test('lose track of nothing when the worker dies', async () => {
    const fake = await FakeNode.start();
    const [stays, leaves, comes] = ['stays', 'leaves', 'comes'].map((name) => rpcTx(name));
    fake.pending = [stays, leaves];
    const node = await watch(fake.url);
    await node.upstream.watcher.snapshots.thread.stop();
    fake.pending = [stays, comes];
    await node.until(comes, 'pending');
    await node.until(leaves, 'dropped');
    expect(node.kindsOf(stays)).toEqual(['PENDING']);
  });

  test('drop nothing when the Ethereum node restarts with an empty pool', async () => {
    const fake = await FakeNode.start();
    const txs = Array.from({ length: 1_500 }, (_, n) => numbered(n));
    fake.pending = txs;
    const node = await watch(fake.url);
    expect(node.pool.view.size('pending')).toBe(txs.length);

    fake.pending = [];
    await expect.poll(() => node.pool.view.countsOf(LOCAL).holding).toBe(0);
    // Each block is an occasion to check for drops.
    for (const number of [2, 3, 4, 5]) {
      fake.mine(emptyBlock(number));
      await node.untilHead(number);
    }
    fake.pending = txs;
    await expect.poll(() => node.pool.view.countsOf(LOCAL).holding).toBe(txs.length);
    expect(node.events.filter(({ kind }) => kind === 'DROPPED')).toEqual([]);
  });
});
